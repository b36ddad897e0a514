package channel

import (
	"context"
	"net/http"
	"net/url"
	"regexp"
	"strings"

	"stillup/internal/lib/fault"
)

var matrixType = Type{
	Name:    "matrix",
	Label:   "Matrix",
	Doc:     "Posts a message to a Matrix room, without end-to-end encryption.",
	Address: "Room ID",
	New:     func() Config { return &Matrix{} },
}

var matrixRoom = regexp.MustCompile(`^![!-~]+$`)

// Matrix sends through the client-server API.
type Matrix struct {
	Server string `json:"server_url" label:"Homeserver" secret:"userinfo" placeholder:"https://matrix.example.com" doc:"Enter the URL of the homeserver of the account that sends the alerts."`
	Token  string `json:"token" label:"Access token" secret:"true" doc:"Use the access token of an account that has joined the room."`
	RoomID string `json:"room_id" label:"Room ID" placeholder:"!abc123:example.com" doc:"The ID is shown in the room's advanced settings. An alias does not work."`
}

// Normalize checks the settings.
func (c *Matrix) Normalize() error {
	var bad fault.Fields
	bad.Merge("server_url", normalizeServer(&c.Server, ""))
	bad.Merge("token", normalizeToken(&c.Token))
	bad.Merge("room_id", normalizeShape(&c.RoomID, matrixRoom, "the room's ID, which starts with !, not its #alias"))
	return bad.Err()
}

// SetAddress points it at a person's room.
func (c *Matrix) SetAddress(address string) { c.RoomID = address }

type matrixMessage struct {
	Type      string `json:"msgtype"`
	Body      string `json:"body"`
	Format    string `json:"format"`
	Formatted string `json:"formatted_body"`
	// Present and empty, it keeps clients from looking for names in the body.
	Mentions struct{} `json:"m.mentions"`
}

// Send names the transaction after the delivery, so the server drops a repeat.
func (c *Matrix) Send(ctx context.Context, s *Sender, alert Alert) error {
	path := "/_matrix/client/v3/rooms/" + url.PathEscape(c.RoomID) + "/send/m.room.message/" + alert.ID.String()
	err := s.sendJSON(ctx, request{method: http.MethodPut, url: c.Server + path, header: bearer(c.Token)}, matrixMessage{
		Type:      "m.text",
		Body:      joinNonEmpty("\n", fit(alert.markedTitle(), noMentions, 500), alert.lines(noMentions, 2500), alert.joinLinks("\n", plainLink)),
		Format:    "org.matrix.custom.html",
		Formatted: strings.ReplaceAll(alert.html(), "\n", "<br>"),
	})
	return throttled(err, responseField(err, "retry_after_ms").Float()/1000)
}
