package healthchecks

import (
	"context"
	"crypto/subtle"
	"encoding/hex"
	"fmt"
	"html"
	"net/url"
	"path"
	"strings"
	"unicode/utf8"

	"github.com/gofiber/fiber/v2"
	"github.com/google/uuid"

	"stillup/internal/domain/actor"
	"stillup/internal/domain/monitor"
	"stillup/internal/lib/fault"
)

const (
	allTags   = "*"
	twoStates = "-2"
)

var errNoBadge = fault.NotFound("badge")

// sign makes a badge's URL unguessable, because it needs no API key.
func (r *request) sign(subject string) string {
	return hex.EncodeToString(r.Box.Sign("healthchecks badge", []byte(r.who.WorkspaceID.String()+subject))[:8])
}

func (r *request) checkBadgeURL(id uuid.UUID) string {
	return fmt.Sprintf("%s/b/2/%s_%s_%s.svg", r.PublicURL, r.who.WorkspaceID, id, r.sign("check "+id.String()))
}

func (r *request) badges() error {
	all, err := r.all("")
	if err != nil {
		return err
	}
	out := map[string]map[string]string{allTags: r.tagBadgeURLs(allTags)}
	for _, c := range all {
		for _, tag := range c.Spec.Tags {
			out[tag] = r.tagBadgeURLs(tag)
		}
	}
	return r.c.JSON(map[string]map[string]map[string]string{"badges": out})
}

func (r *request) tagBadgeURLs(tag string) map[string]string {
	base := fmt.Sprint(r.PublicURL, "/badge/", r.who.WorkspaceID, "/", r.sign("tag "+tag))
	name := "/" + url.PathEscape(tag)
	if tag == allTags {
		name = ""
	}
	urls := map[string]string{}
	for _, format := range []string{"svg", "json", "shields"} {
		urls[format] = base + twoStates + name + "." + format
		urls[format+"3"] = base + name + "." + format
	}
	return urls
}

// badge is what one badge URL asks for.
type badge struct {
	label    string
	showLate bool
	checks   []check
}

func mountBadges(router *fiber.App, services Services) {
	serve := func(read func(*request, string) (badge, error)) fiber.Handler {
		return func(c *fiber.Ctx) error {
			ctx, cancel := context.WithTimeout(context.Background(), requestTimeout)
			defer cancel()
			format := path.Ext(c.Params("*"))
			b, err := read(&request{Services: &services, c: c, ctx: ctx}, strings.TrimSuffix(c.Params("*"), format))
			if err != nil {
				return err
			}
			return b.send(c, format)
		}
	}
	router.Get("/badge/:workspace<guid>/*", serve((*request).tagBadge))
	router.Get("/b/:states<range(2,3)>/*", serve((*request).checkBadge))
}

// authorize makes the request act as a viewer of the workspace if the signature is right.
func (r *request) authorize(workspace, subject, signature string) bool {
	id, err := uuid.Parse(workspace)
	if err != nil {
		return false
	}
	r.who = actor.Actor{WorkspaceID: id, Role: actor.Viewer}
	return subtle.ConstantTimeCompare([]byte(r.sign(subject)), []byte(signature)) == 1
}

func (r *request) tagBadge(address string) (b badge, err error) {
	signature, escaped, tagged := strings.Cut(address, "/")
	signature, two := strings.CutSuffix(signature, twoStates)
	tag, err := url.PathUnescape(escaped)
	if err != nil {
		return b, errNoBadge
	}
	subject := tag
	b.label = tag
	b.showLate = !two
	if !tagged {
		b.label = "Stillup"
		subject = allTags
	}
	if !r.authorize(r.c.Params("workspace"), "tag "+subject, signature) {
		return b, errNoBadge
	}
	b.checks, err = r.all(tag)
	return b, err
}

func (r *request) checkBadge(address string) (badge, error) {
	parts := strings.Split(address, "_")
	if len(parts) != 3 || !r.authorize(parts[0], "check "+parts[1], parts[2]) {
		return badge{}, errNoBadge
	}
	c, err := r.byID(uuid.MustParse(parts[1]))
	if err != nil {
		return badge{}, err
	}
	return badge{label: c.Spec.Name, showLate: r.c.Params("states") == "3", checks: []check{*c}}, nil
}

type badgeJSON struct {
	Status string `json:"status"`
	Total  int    `json:"total"`
	Grace  int    `json:"grace"`
	Down   int    `json:"down"`
}

type shieldJSON struct {
	SchemaVersion int    `json:"schemaVersion"`
	Label         string `json:"label"`
	Message       string `json:"message"`
	Color         string `json:"color"`
}

func (b badge) send(c *fiber.Ctx, format string) error {
	states := map[monitor.State]int{}
	for _, check := range b.checks {
		states[check.Status.State]++
	}
	sum := badgeJSON{Status: "up", Total: len(b.checks), Grace: states[monitor.Late], Down: states[monitor.Down]}
	shield := "success"
	fill := "#0a7040"
	switch {
	case sum.Down > 0:
		sum.Status = "down"
		shield = "critical"
		fill = "#b91f2b"
	case sum.Grace > 0 && b.showLate:
		sum.Status = "late"
		shield = "important"
		fill = "#8a5200"
	}
	c.Set(fiber.HeaderCacheControl, "no-store")
	c.Set(fiber.HeaderAccessControlAllowOrigin, "*")
	switch format {
	case ".json":
		return c.JSON(sum)
	case ".shields":
		return c.JSON(shieldJSON{SchemaVersion: 1, Label: b.label, Message: sum.Status, Color: shield})
	case ".svg":
		left := 7*utf8.RuneCountInString(b.label) + 12
		right := 7*len(sum.Status) + 12
		c.Set(fiber.HeaderContentType, "image/svg+xml")
		return c.SendString(fmt.Sprintf(badgeSVG, left+right, left, right, fill, html.EscapeString(b.label), sum.Status, left/2, left+right/2))
	}
	return errNoBadge
}

const badgeSVG = `<svg xmlns="http://www.w3.org/2000/svg" width="%[1]d" height="20" role="img" aria-label="%[5]s: %[6]s">` +
	`<rect width="%[1]d" height="20" rx="3" fill="#555"/><rect x="%[2]d" width="%[3]d" height="20" rx="3" fill="%[4]s"/>` +
	`<rect x="%[2]d" width="4" height="20" fill="%[4]s"/><g fill="#fff" font-family="Verdana,sans-serif" font-size="11" text-anchor="middle">` +
	`<text x="%[7]d" y="14">%[5]s</text><text x="%[8]d" y="14">%[6]s</text></g></svg>`
