package status

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"stillup/app/live"
	"stillup/app/web"
	"stillup/db"
	"stillup/internal/lib/fault"
	"stillup/internal/service/limits"
	views "stillup/views/status"
)

const (
	changeDelay = 200 * time.Millisecond
	// Past these limits a visitor's page still refreshes itself each minute.
	streamsPerWorkspace = 10_000
	streamsPerClient    = 200
)

// errOutdated makes the hub retry, because no further change will announce a snapshot that was slow to load.
var errOutdated = errors.New("the page's snapshot is out of date")

// statusEvent is a stream's event. On a page that is not open it holds only the
// version, and the visitor's next request is checked like any other.
type statusEvent struct {
	Version  string `json:"version"`
	Status   string `json:"status,omitempty"`
	Headline string `json:"headline,omitempty"`
	Tone     string `json:"tone,omitempty"`
}

func (v visit) stream() error {
	e := v.entry
	shares := []live.Share{{Of: "pages of " + e.workspace.String(), Streams: streamsPerWorkspace}}
	// A private address is usually a proxy that all visitors share.
	client := web.ClientAddress(v.c)
	if !client.IsLoopback() && !client.IsPrivate() {
		shares = append(shares, live.Share{Of: limits.Network(client), Streams: streamsPerClient})
	}
	return v.hub.Serve(v.c, live.Feed{
		Key:       "status " + e.id.String(),
		Workspace: e.workspace,
		Delay: func(change db.Change) (time.Duration, bool) {
			return changeDelay, change.Topic == topicDropped && change.Touches(e.id)
		},
		Render: func(context.Context) (live.Event, error) { return e.event() },
	}, shares...)
}

func (e *entry) event() (live.Event, error) {
	current, err := e.snapshot.get()
	var event statusEvent
	switch {
	case fault.Is(err, fault.CodeNotFound):
		event.Version = "gone"
	case err != nil:
		return live.Event{}, err
	case !current.staleAt.IsZero():
		return live.Event{}, errOutdated
	case current.page.Access.Open():
		event = statusEvent{
			Version:  current.version,
			Status:   string(current.board.Status),
			Headline: current.board.Headline,
			Tone:     views.Tone(current.board.Status),
		}
	default:
		event.Version = current.version
	}
	data, err := json.Marshal(event)
	if err != nil {
		return live.Event{}, fmt.Errorf("encode event of status page %s: %w", e.id, err)
	}
	return live.Event{Name: "status", Data: string(data)}, nil
}
