package healthchecks

import (
	"crypto/sha1" //nolint:gosec // only for the length of a unique key
	"fmt"
	"slices"
	"strings"

	"github.com/gofiber/fiber/v2"
	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/domain/monitor"
	"stillup/internal/lib/fault"
	"stillup/internal/service/heartbeats"
	"stillup/internal/service/monitors"
)

func (r *request) withTokens(list []monitors.Monitor) ([]check, error) {
	ids := make([]uuid.UUID, len(list))
	for i := range list {
		ids[i] = list[i].ID
	}
	tokens, err := r.Heartbeats.Tokens(r.ctx, r.who.WorkspaceID, ids)
	checks := make([]check, len(list))
	for i, m := range list {
		checks[i] = check{m, tokens[m.ID]}
	}
	return checks, err
}

// all reads every check, or those with the tag, since the protocol has no pages.
func (r *request) all(tag string) (all []check, err error) {
	for q := (monitors.Query{Type: monitor.TypeHeartbeat, Tag: tag, Paging: db.Paging{Limit: db.MaxLimit}}); ; {
		page, err := r.Monitors.List(r.ctx, r.who, q)
		if err != nil {
			return nil, err
		}
		checks, err := r.withTokens(page.Items)
		all = append(all, checks...)
		q.Cursor = page.NextCursor
		if err != nil {
			return all, err
		}
		if q.Cursor == "" {
			return all, nil
		}
	}
}

func (r *request) byID(id uuid.UUID) (*check, error) {
	m, err := r.Monitors.Get(r.ctx, r.who, id)
	if err != nil {
		return nil, err
	}
	checks, err := r.withTokens([]monitors.Monitor{m})
	return &checks[0], err
}

func (r *request) byCode(code string) (*check, error) {
	id, err := r.Heartbeats.ByToken(r.who, code)
	if err == nil {
		return r.byID(id)
	}
	if !fault.Is(err, fault.CodeNotFound) || len(code) != 2*sha1.Size {
		return nil, err
	}
	all, err := r.all("")
	if i := slices.IndexFunc(all, func(c check) bool { return c.uniqueKey() == code }); i >= 0 {
		return &all[i], nil
	}
	if err == nil {
		err = heartbeats.ErrUnknown
	}
	return nil, err
}

func withCheck(handle func(*request, *check) error) func(*request) error {
	return func(r *request) error {
		c, err := r.byCode(r.c.Params("code"))
		if err != nil {
			return err
		}
		return handle(r, c)
	}
}

func (r *request) list() error {
	all, err := r.all("")
	if err != nil {
		return err
	}
	tags := r.c.Context().QueryArgs().PeekMulti("tag")
	slug := r.c.Query("slug")
	out := []checkJSON{}
	for i := range all {
		c := &all[i]
		lacks := func(tag []byte) bool { return !slices.Contains(c.Spec.Tags, strings.ToLower(string(tag))) }
		if slices.ContainsFunc(tags, lacks) || slug != "" && slug != c.Spec.Heartbeat.Slug {
			continue
		}
		described, err := r.describe(c)
		if err != nil {
			return err
		}
		out = append(out, described)
	}
	return r.c.JSON(map[string][]checkJSON{"checks": out})
}

func (r *request) get(c *check) error {
	out, err := r.describe(c)
	if err != nil {
		return err
	}
	return r.c.JSON(out)
}

// answer shows the check as a change has left it.
func (r *request) answer(id uuid.UUID, err error) error {
	if err != nil {
		return err
	}
	c, err := r.byID(id)
	if err != nil {
		return err
	}
	return r.get(c)
}

func (r *request) create() error {
	in, err := r.readInput()
	if err != nil {
		return err
	}
	if len(in.unique) > 0 {
		all, err := r.all("")
		if err != nil {
			return err
		}
		if i := slices.IndexFunc(all, in.matches); i >= 0 {
			return r.change(all[i].ID, in)
		}
	}
	m, err := r.createTwin(in)
	r.c.Status(fiber.StatusCreated)
	return r.answer(m.ID, err)
}

// createTwin numbers the name of an exact duplicate, which Healthchecks allows and Stillup does not.
func (r *request) createTwin(in *input) (m monitors.Monitor, err error) {
	const maxTwins = 20
	for n := 1; n <= maxTwins; n++ {
		spec := heartbeats.Defaults()
		spec.Channels = []uuid.UUID{}
		in.apply(&spec)
		if n > 1 {
			spec.Name = fmt.Sprintf("%s (%d)", spec.Name, n)
		}
		m, err = r.Monitors.Create(r.ctx, r.who, spec)
		if !fault.Is(err, fault.CodeConflict) {
			break
		}
	}
	return m, err
}

func (r *request) update(c *check) error {
	in, err := r.readInput()
	if err != nil {
		return err
	}
	return r.change(c.ID, in)
}

func (r *request) change(id uuid.UUID, in *input) error {
	_, err := r.Monitors.Update(r.ctx, r.who, id, func(spec *monitor.Spec) error {
		in.apply(spec)
		return nil
	})
	return r.answer(id, err)
}

func (r *request) delete(c *check) error {
	if err := r.Monitors.Delete(r.ctx, r.who, []uuid.UUID{c.ID}); err != nil {
		return err
	}
	return r.get(c)
}

func (r *request) pause(c *check) error {
	return r.answer(c.ID, r.Monitors.SetPaused(r.ctx, r.who, []uuid.UUID{c.ID}, true))
}

func (r *request) resume(c *check) error {
	if !c.Spec.Paused {
		return r.c.Status(fiber.StatusConflict).SendString("check is not paused")
	}
	return r.answer(c.ID, r.Monitors.SetPaused(r.ctx, r.who, []uuid.UUID{c.ID}, false))
}
