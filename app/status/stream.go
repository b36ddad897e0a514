package status

import (
	"context"
	"encoding/json"
	"errors"
	"time"

	"stillup/app/live"
	"stillup/app/web"
	"stillup/db"
	"stillup/internal/lib/fault"
	"stillup/internal/service/limits"
	views "stillup/views/status"
)

const (
	newsDelay = 200 * time.Millisecond
	// Past these a visitor's page still refreshes itself each minute.
	streamsPerWorkspace = 10_000
	streamsPerClient    = 200
)

// errOutdated has the hub ask again, since no second change will tell of a copy that was slow to load.
var errOutdated = errors.New("the page's copy is out of date")

// news is a stream's event. On a page that is not open it holds only the
// version, and the visitor's next request is checked like any other.
type news struct {
	Version  string `json:"version"`
	Status   string `json:"status,omitempty"`
	Headline string `json:"headline,omitempty"`
	Tone     string `json:"tone,omitempty"`
}

func (v visit) stream() error {
	e := v.entry
	shares := []live.Share{{Of: "pages of " + e.workspace.String(), Streams: streamsPerWorkspace}}
	// A private address is usually a proxy that stands for everyone.
	if client := web.ClientAddress(v.c); !client.IsLoopback() && !client.IsPrivate() {
		shares = append(shares, live.Share{Of: limits.Network(client), Streams: streamsPerClient})
	}
	return v.hub.Serve(v.c, live.Feed{
		Key:       "status " + e.id.String(),
		Workspace: e.workspace,
		Delay: func(change db.Change) (time.Duration, bool) {
			return newsDelay, change.Topic == topicDropped && change.Touches(e.id)
		},
		Render: func(context.Context) (live.Event, error) { return e.event() },
	}, shares...)
}

func (e *entry) event() (live.Event, error) {
	current, err := e.copy.get()
	n := news{Version: "gone"}
	switch {
	case fault.Is(err, fault.CodeNotFound):
	case err != nil:
		return live.Event{}, err
	case !current.staleAt.IsZero():
		return live.Event{}, errOutdated
	case current.page.Access.Open():
		n = news{current.version, string(current.board.Status), current.board.Headline, views.Tone(current.board.Status)}
	default:
		n.Version = current.version
	}
	data, err := json.Marshal(n)
	return live.Event{Name: "status", Data: string(data)}, err
}
