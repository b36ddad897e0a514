package app

import (
	"fmt"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"testing"

	"github.com/chromedp/chromedp/kb"

	"stillup/internal/service/search"
	"stillup/internal/testenv/browser"
)

var resultLink = regexp.MustCompile(`class="result" href="([^"]+)"`)

func (c caller) finds(typed string) (links []string) {
	page := c.browser.get("/search?q=" + url.QueryEscape(typed)).is(http.StatusOK)
	for _, found := range resultLink.FindAllStringSubmatch(page.body, -1) {
		links = append(links, found[1])
	}
	return links
}

func TestSearch(t *testing.T) {
	site := newInstance(t)
	ours := newTeam(site, "zebra")
	theirs := newTeam(site, "other")
	owner := ours.callers[0]
	viewer := ours.callers[3]

	t.Run("finds each kind of thing, but no contact method", func(t *testing.T) {
		want := ours.fill("/monitors/{monitors} /status-pages/{status-pages} /channels/{channels} /maintenance/{maintenance} " +
			"/on-call/rotations/{rotations} /on-call/policies/{escalation-policies}/edit /reports/{reports}")
		got := strings.Join(owner.finds("zebra"), " ")
		for link := range strings.FieldsSeq(want) {
			if !strings.Contains(got, link) {
				t.Errorf("%s is not among %s", link, got)
			}
		}
		if strings.Contains(got, ours.ids["contacts"]) {
			t.Error("a contact method was found")
		}
	})
	t.Run("takes words as they are typed, the closest name first", func(t *testing.T) {
		for typed, want := range map[string]string{
			"zebra": "/monitors/{monitors}", " JOB\x00  Zeb\r\n": "/monitors/{checks}", "/health": "/monitors/{monitors}", "invite": "/settings/members",
		} {
			if got := owner.finds(typed); len(got) == 0 || got[0] != ours.fill(want) {
				t.Errorf("%q finds %v", typed, got)
			}
		}
		for _, typed := range []string{"%", "z_bra", `\`, "\xff'"} {
			if got := owner.finds(typed); got != nil {
				t.Errorf("%q finds %v", typed, got)
			}
		}
	})
	t.Run("keeps to the workspace", func(t *testing.T) {
		if got := theirs.callers[0].finds("zebra"); got != nil {
			t.Errorf("another workspace finds %v", got)
		}
	})
	t.Run("offers each role only what it may open", func(t *testing.T) {
		for _, c := range []caller{owner, ours.callers[2], viewer, theirs.callers[0]} {
			for _, link := range append(c.finds(""), c.finds("zebra")...) {
				if r := c.call(http.MethodGet, link, ""); denied(r) {
					t.Errorf("%s is offered %s, which responds with %d", c.name, link, r.status)
				}
			}
		}
	})
	t.Run("is bounded", func(t *testing.T) {
		owner.browser.get("/search?q="+strings.Repeat("a", search.MaxLength+1)).is(http.StatusUnprocessableEntity, "at most 200 characters")
		for i := range search.PerKind + 2 {
			ours.writer().call(http.MethodPost, "/v1/monitors", fmt.Sprintf(`{"name": "many %d", "type": "heartbeat"}`, i)).is(http.StatusCreated)
		}
		if got := owner.finds("many"); len(got) != search.PerKind+1 || got[search.PerKind] != "/monitors?q=many" {
			t.Errorf("found %v", got)
		}
	})
	t.Run("works by keyboard, as do the skip link and menus", func(t *testing.T) {
		b := browser.New(t, site.url)
		b.SignIn("owner@zebra.test", testPassword)
		focusIs := func(selector string) { b.Until(fmt.Sprintf("document.activeElement.matches(%q)", selector)) }
		b.Keys(kb.Tab + kb.Enter)
		focusIs("main")
		browser.Eval[bool](b, `document.querySelector(".who summary").focus(), true`)
		b.Keys(kb.Enter + kb.ArrowDown)
		focusIs(".who a")
		b.Keys(kb.Escape)
		focusIs(".who:not([open]) summary")

		b.Shortcut("/")
		b.Keys("zebra")
		b.See("9 results")
		b.Review("search")
		b.Keys(kb.Escape)
		focusIs(".who summary")
		b.Shortcut("k", kb.ModifierCtrl)
		b.Keys("zebra job" + kb.Enter)
		b.Until(fmt.Sprintf("location.pathname === %q", ours.fill("/monitors/{checks}")))
		b.Shortcut("/")
		b.Wait("#finder .result")
		b.Keys(kb.ArrowDown + kb.ArrowDown + kb.ArrowUp + kb.Enter)
		b.Until(`location.pathname === "/incidents"`)
	})
}
