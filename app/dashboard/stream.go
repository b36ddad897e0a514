package dashboard

import (
	"time"

	"github.com/gofiber/fiber/v2"
	"github.com/google/uuid"

	"stillup/app/live"
	"stillup/app/web"
	"stillup/db"
	"stillup/internal/domain/monitor"
)

// A page is fetched again at most this often: quickly after a change of state or settings, and less often for a routine result.
const (
	changeDelay = 300 * time.Millisecond
	outageDelay = time.Second
	resultDelay = 2 * time.Second
)

// stream only says that something changed. The page then fetches itself, which
// checks the person's access again. With ?monitor=ID it ignores other monitors.
// With ?watch=news it ignores routine results, and with ?watch=outages everything but states.
func (h handlers) stream(c *fiber.Ctx) error {
	if c.Query("watch") == "outages" {
		return h.hub.Serve(c, live.Feed{
			Key:       "outages",
			Workspace: web.Actor(c).WorkspaceID,
			Delay: func(change db.Change) (time.Duration, bool) {
				return outageDelay, change.Topic == db.TopicStates || change.Topic == db.TopicMonitors
			},
		})
	}
	only, _ := uuid.Parse(c.Query("monitor"))
	wantsResults := c.Query("watch") != "news"
	key := "dashboard " + only.String()
	if !wantsResults {
		key += " news"
	}
	return h.hub.Serve(c, live.Feed{
		Key:       key,
		Workspace: web.Actor(c).WorkspaceID,
		Delay: func(change db.Change) (time.Duration, bool) {
			watched := only == uuid.Nil || change.Touches(only)
			switch change.Topic {
			case db.TopicRuns:
				return 0, false
			case db.TopicResults:
				return resultDelay, watched && wantsResults
			case db.TopicStates, db.TopicMonitors:
				return changeDelay, watched
			default:
				return changeDelay, true
			}
		},
	})
}

// outages counts the monitors that are down, for the tab's icon and the navigation.
func (h handlers) outages(c *fiber.Ctx) error {
	counts, err := h.Monitors.Counts(c.UserContext(), web.Actor(c))
	if err != nil {
		return err
	}
	return c.JSON(map[string]int{"down": counts[monitor.Down]})
}
