package dashboard

import (
	"time"

	"github.com/gofiber/fiber/v2"
	"github.com/google/uuid"

	"stillup/app/live"
	"stillup/app/web"
	"stillup/db"
)

// A page is fetched again at most this often: soon for news, later for a routine result.
const (
	newsDelay   = 300 * time.Millisecond
	resultDelay = 2 * time.Second
)

// stream only says that something changed. The page then fetches itself, which
// checks the person's access again. With ?monitor=ID it ignores other monitors,
// and with ?watch=news it ignores routine results.
func (h handlers) stream(c *fiber.Ctx) error {
	only, _ := uuid.Parse(c.Query("monitor"))
	routine := c.Query("watch") != "news"
	key := "dashboard " + only.String()
	if !routine {
		key += " news"
	}
	return h.hub.Serve(c, live.Feed{
		Key: key, Workspace: web.Actor(c).WorkspaceID,
		Delay: func(change db.Change) (time.Duration, bool) {
			watched := only == uuid.Nil || change.Touches(only)
			switch change.Topic {
			case db.TopicRuns:
				return 0, false
			case db.TopicResults:
				return resultDelay, watched && routine
			case db.TopicStates, db.TopicMonitors:
				return newsDelay, watched
			default:
				return newsDelay, true
			}
		},
	})
}
