package healthchecks

import (
	"cmp"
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
	for i, ping := range log {
		entry := pingJSON{
			Type:      string(ping.Kind),
			Date:      ping.At.Time().Format("2006-01-02T15:04:05.000000-07:00"),
			Number:    ping.Number,
			Scheme:    "http",
			Address:   ping.Address,
			Method:    ping.Method,
			UserAgent: ping.UserAgent,
			RunID:     db.Optional(ping.RunID),
		}
		if ping.Ignored != "" {
			entry.Type = "ign"
		}
		if ping.HTTPS {
			entry.Scheme = "https"
		}
		if ping.BodyBytes > 0 {
			entry.BodyURL = new(fmt.Sprint(r.checkURL(c), "/pings/", ping.Number, "/body"))
		}
		if ping.Duration > 0 {
			entry.Duration = new(math.Round(ping.Duration.Seconds()*100) / 100)
		}
		out[i] = entry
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

func (r *request) queryNumber(name string, limit int64) (int64, error) {
	errInvalid := badRequest(fmt.Sprint(name, " must be a number from 0 to ", limit))
	number, err := strconv.ParseInt(r.c.Query(name, "0"), 10, 64)
	if err != nil {
		return 0, errInvalid
	}
	if number < 0 || number > limit {
		return 0, errInvalid
	}
	return number, nil
}

// flipRange reads the time filters. A filter that is zero does not apply.
func (r *request) flipRange() (from, to time.Time, err error) {
	const maxUnix = 10_000_000_000
	seconds, err := r.queryNumber("seconds", monitor.MaxIntervalSeconds)
	if err != nil {
		return from, to, err
	}
	end, err := r.queryNumber("end", maxUnix)
	if err != nil {
		return from, to, err
	}
	start, err := r.queryNumber("start", maxUnix)
	if err != nil {
		return from, to, err
	}
	if end == 0 {
		end = maxUnix
	}
	if seconds > 0 {
		start = max(start, r.Store.Now().Unix()-seconds)
	}
	return time.Unix(start, 0), time.Unix(end, 0), nil
}

func (r *request) flips(c *check) error {
	from, to, err := r.flipRange()
	if err != nil {
		return err
	}
	// Start just before the range, so that its first change can be compared with the previous state.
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
			out = append(out, flipJSON{Timestamp: change.At.UTC().Format(timeLayout), Up: up})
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

// channelKinds are the types that Healthchecks spells differently.
var channelKinds = map[string]string{"pagerduty": "pd", "pushover": "po", "teams": "msteamsw", "voice": "call", "google_chat": "googlechat"}

func (r *request) channels() error {
	channels, err := r.Channels.List(r.ctx, r.who)
	if err != nil {
		return err
	}
	out := make([]channelJSON, len(channels))
	for i, c := range channels {
		out[i] = channelJSON{ID: c.ID, Name: c.Name, Kind: cmp.Or(channelKinds[c.Type], c.Type)}
	}
	return r.c.JSON(map[string][]channelJSON{"channels": out})
}
