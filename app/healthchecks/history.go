package healthchecks

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/gofiber/fiber/v2"
	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/domain/monitor"
	"stillup/internal/service/heartbeats"
)

type pingJSON struct {
	Type      string     `json:"type"`
	Date      string     `json:"date"`
	Number    int64      `json:"n"`
	Scheme    string     `json:"scheme"`
	Address   string     `json:"remote_addr"`
	Method    string     `json:"method"`
	UserAgent string     `json:"ua"`
	RunID     *uuid.UUID `json:"rid"`
	BodyURL   *string    `json:"body_url"`
	Duration  *float64   `json:"duration,omitempty"`
}

func (r *request) pings(c *check) error {
	log, err := r.Heartbeats.Log(r.ctx, r.who, c.ID)
	if err != nil {
		return err
	}
	out := make([]pingJSON, len(log))
	for i, l := range log {
		p := pingJSON{
			Type:      string(l.Kind),
			Date:      l.At.Time().Format("2006-01-02T15:04:05.000000-07:00"),
			Number:    l.Number,
			Scheme:    "http",
			Address:   l.Address,
			Method:    l.Method,
			UserAgent: l.UserAgent,
			RunID:     db.Optional(l.RunID),
		}
		if l.Ignored != "" {
			p.Type = "ign"
		}
		if l.HTTPS {
			p.Scheme = "https"
		}
		if l.BodyBytes > 0 {
			p.BodyURL = new(fmt.Sprint(r.checkURL(c), "/pings/", l.Number, "/body"))
		}
		if l.Duration > 0 {
			p.Duration = new(math.Round(l.Duration.Seconds()*100) / 100)
		}
		out[i] = p
	}
	return r.c.JSON(map[string][]pingJSON{"pings": out})
}

func (r *request) pingBody(c *check) error {
	number, err := strconv.ParseInt(r.c.Params("n"), 10, 64)
	if err != nil {
		return heartbeats.ErrUnknown
	}
	body, err := r.Heartbeats.Body(r.ctx, r.who, c.ID, number)
	if err != nil {
		return err
	}
	r.c.Set(fiber.HeaderContentType, fiber.MIMETextPlain)
	return r.c.Send(body)
}

type flipJSON struct {
	Timestamp string `json:"timestamp"`
	Up        int    `json:"up"`
}

// flipRange reads the filters, of which zero is none.
func (r *request) flipRange() (from, to time.Time, err error) {
	const maxUnix = 10_000_000_000
	number := func(name string, most int64) int64 {
		n, bad := strconv.ParseInt(r.c.Query(name, "0"), 10, 64)
		if bad != nil || n < 0 || n > most {
			err = badRequest(fmt.Sprint(name, " must be a number from 0 to ", most))
		}
		return n
	}
	from = time.Unix(number("start", maxUnix), 0)
	to = time.Unix(maxUnix, 0)
	if end := number("end", maxUnix); end > 0 {
		to = time.Unix(end, 0)
	}
	if seconds := number("seconds", monitor.MaxIntervalSeconds); seconds > 0 {
		from = time.Unix(max(from.Unix(), r.Store.Now().Unix()-seconds), 0)
	}
	return from, to, err
}

func (r *request) flips(c *check) error {
	from, to, err := r.flipRange()
	if err != nil {
		return err
	}
	// From just before, so that the first change in range has one to differ from.
	histories, err := r.Monitors.Histories(r.ctx, r.who, []uuid.UUID{c.ID}, from.Add(-time.Millisecond), to)
	if err != nil {
		return err
	}
	out := []flipJSON{}
	last := statusOf(monitor.Unknown)
	for _, change := range histories[c.ID] {
		status := statusOf(change.State)
		up := 0
		if status == "up" || status == "grace" {
			status = "up"
			up = 1
		}
		if status != last && !change.At.Before(from) {
			out = append(out, flipJSON{change.At.UTC().Format(timeLayout), up})
		}
		last = status
	}
	slices.Reverse(out)
	return r.c.JSON(map[string][]flipJSON{"flips": out})
}

type channelJSON struct {
	ID   uuid.UUID `json:"id"`
	Name string    `json:"name"`
	Kind string    `json:"kind"`
}

// The kinds that Healthchecks spells differently.
var channelKinds = map[string]string{"pagerduty": "pd", "pushover": "po", "teams": "msteamsw", "voice": "call", "google_chat": "googlechat"}

func (r *request) channels() error {
	channels, err := r.Channels.List(r.ctx, r.who)
	if err != nil {
		return err
	}
	out := make([]channelJSON, len(channels))
	for i, c := range channels {
		out[i] = (channelJSON{c.ID, c.Name, channelKinds[c.Type]})
		if out[i].Kind == "" {
			out[i].Kind = c.Type
		}
	}
	return r.c.JSON(map[string][]channelJSON{"channels": out})
}
