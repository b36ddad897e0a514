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
	if err != nil {
		return nil, err
	}
	checks := make([]check, len(list))
	for i, m := range list {
		checks[i] = check{Monitor: m, token: tokens[m.ID]}
	}
	return checks, nil
}

// all reads every check, or those with the tag, because the protocol has no pagination.
func (r *request) all(tag string) (all []check, err error) {
	query := monitors.Query{Type: monitor.TypeHeartbeat, Tag: tag, Paging: db.Paging{Limit: db.MaxLimit}}
	for {
		page, err := r.Monitors.List(r.ctx, r.who, query)
		if err != nil {
			return nil, err
		}
		checks, err := r.withTokens(page.Items)
		if err != nil {
			return nil, err
		}
		all = append(all, checks...)
		if page.NextCursor == "" {
			return all, nil
		}
		query.Cursor = page.NextCursor
	}
}

func (r *request) byID(id uuid.UUID) (*check, error) {
	m, err := r.Monitors.Get(r.ctx, r.who, id)
	if err != nil {
		return nil, err
	}
	checks, err := r.withTokens([]monitors.Monitor{m})
	if err != nil {
		return nil, err
	}
	return &checks[0], nil
}

func (r *request) byCode(code string) (*check, error) {
	id, err := r.Heartbeats.ByToken(r.who, code)
	if err == nil {
		return r.byID(id)
	}
	mayBeUniqueKey := fault.Is(err, fault.CodeNotFound) && len(code) == 2*sha1.Size
	if !mayBeUniqueKey {
		return nil, err
	}
	all, err := r.all("")
	if err != nil {
		return nil, err
	}
	if i := slices.IndexFunc(all, func(c check) bool { return c.uniqueKey() == code }); i >= 0 {
		return &all[i], nil
	}
	return nil, heartbeats.ErrUnknown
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
		otherSlug := slug != "" && slug != c.Spec.Heartbeat.Slug
		if otherSlug || slices.ContainsFunc(tags, lacks) {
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

// respondWith reads the check again, so that the response shows a change that was just made.
func (r *request) respondWith(id uuid.UUID) error {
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
	created, err := r.createEvenIfDuplicate(in)
	if err != nil {
		return err
	}
	r.c.Status(fiber.StatusCreated)
	return r.respondWith(created.ID)
}

// createEvenIfDuplicate numbers the name of an exact duplicate, which Healthchecks allows and Stillup does not.
func (r *request) createEvenIfDuplicate(in *input) (m monitors.Monitor, err error) {
	const maxDuplicates = 20
	for n := 1; n <= maxDuplicates; n++ {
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
	if err != nil {
		return err
	}
	return r.respondWith(id)
}

func (r *request) delete(c *check) error {
	if err := r.Monitors.Delete(r.ctx, r.who, []uuid.UUID{c.ID}); err != nil {
		return err
	}
	return r.get(c)
}

func (r *request) pause(c *check) error {
	return r.setPaused(c.ID, true)
}

func (r *request) resume(c *check) error {
	if !c.Spec.Paused {
		return r.c.Status(fiber.StatusConflict).SendString("check is not paused")
	}
	return r.setPaused(c.ID, false)
}

func (r *request) setPaused(id uuid.UUID, paused bool) error {
	if err := r.Monitors.SetPaused(r.ctx, r.who, []uuid.UUID{id}, paused); err != nil {
		return err
	}
	return r.respondWith(id)
}
