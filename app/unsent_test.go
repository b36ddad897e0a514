package app

import (
	"context"
	"errors"
	"html"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/gofiber/fiber/v2"

	"stillup/internal/lib/fault"
	"stillup/internal/testenv/browser"
	"stillup/internal/testenv/inbox"
)

func (i *instance) endSessions() {
	must(i.services.Store.Pool.Exec(i.t.Context(), "DELETE FROM sessions"))
}

// submit posts as a browser does over plain HTTP.
func (v *visitor) submit(path, body string) response {
	v.t.Helper()
	return v.send(http.MethodPost, path, body, "Origin", v.url)
}

var hiddenInput = regexp.MustCompile(`<input type="hidden" name="([^"]*)" value="([^"]*)"`)

// kept is the form that a page would send again.
func (r response) kept() string {
	_, content, _ := strings.Cut(r.body, "<main")
	form := url.Values{}
	for _, input := range hiddenInput.FindAllStringSubmatch(content, -1) {
		form.Add(html.UnescapeString(input[1]), html.UnescapeString(input[2]))
	}
	return form.Encode()
}

func TestAFormOutlivesItsSession(t *testing.T) {
	site := newInstance(t)
	v := site.member("owner@example.test")
	signIn := func() {
		v.get("/login")
		v.post("/login", "email", "owner@example.test", "password", testPassword)
	}
	stale := "csrf=" + v.csrf
	site.endSessions()

	v.submit("/settings/account", stale+"&current_password=hunter2&password=hunter3&other=x").is(http.StatusForbidden,
		"Sign in to finish").lacks("hunter")
	for _, header := range [][]string{{"Origin", "http://elsewhere.test"}, {"Origin", "null"}, {"Sec-Fetch-Site", "same-site", "Origin", v.url}} {
		v.send(http.MethodPost, "/settings/workspace", stale+"&name=Planted", header...).lacks("Planted")
	}
	kept := v.submit("/settings/workspace", stale+"&name="+url.QueryEscape(`"Ops" <team>`)).is(http.StatusForbidden, "Sign in to finish").kept()
	v.submit("/settings/workspace", kept).is(http.StatusForbidden, "not signed in yet")

	signIn()
	v.send(http.MethodPost, "/settings/workspace", kept, "Origin", "http://elsewhere.test").is(http.StatusForbidden).lacks("Ops")
	v.submit("/settings/workspace", kept).is(http.StatusOK, `value="&#34;Ops&#34; &lt;team&gt;"`)

	kept = v.submit("/settings/workspace", stale+"&name=Second").is(http.StatusForbidden, "The form was not saved").kept()
	v.get("/settings/workspace").lacks("Second")
	v.submit("/settings/workspace", kept).is(http.StatusOK, `value="Second"`)
}

func TestErrorPagesSayWhatHappenedAndWhatToDo(t *testing.T) {
	site := newInstance(t, func(s *Server) {
		for path, err := range map[string]error{
			"/400": fiber.ErrBadRequest, "/403": fault.Forbidden("this needs the admin role; yours is viewer"), "/413": fiber.ErrRequestEntityTooLarge,
			"/429": fault.TooMany(2*time.Minute,
				"too many test alerts"), "/500": errors.New("inner"), "/503": fault.Unavailable("history is unavailable"),
		} {
			s.Pages.Get(path, func(*fiber.Ctx) error { return err })
			s.Pages.Post(path, func(*fiber.Ctx) error { return err })
		}
	})
	v := site.member("owner@example.test")
	v.get("/400").is(400, "could not be understood", "Go back")
	v.get("/403").is(403, "needs the admin role", "ask an admin")
	v.get("/nowhere").is(404, "nothing at this address", "switch workspace", "Sign out")
	v.get("/413").is(413, "4 MiB", "send less")
	v.get("/429").is(429, "Too many test alerts", "try again in 2 min")
	v.get("/500").is(500, "on our side", `href="/500"`)
	v.get("/503").is(503, "History is unavailable", `href="/503"`)
	site.visitor().get("/reset?token=spent").is(404, "no longer works", `href="/forgot"`)
	site.visitor().get("/join?token=spent").is(404, "no longer works", "new invitation")
	typed := "csrf=" + v.csrf + "&name=Kept"
	kept := v.submit("/503", typed).is(503, "Send the form again").kept()
	if kept != typed {
		t.Error("the form was lost to the failure")
	}
}

func TestAChannelIsTestedUnsavedAndSavedAfterSigningInAgain(t *testing.T) {
	site := newInstance(t)
	hooks := inbox.StartHooks(t)
	b := browser.New(t, site.url)
	b.SignUp("owner@example.test", testPassword)
	b.Open("/channels/new?type=webhook")
	b.Press("Send test")
	b.See("is not valid")
	b.Fill("config.url", hooks.URL)
	b.Fill("name", "Half typed")
	hooks.RespondWith(http.StatusGone)
	b.Press("Send test")
	b.See("The test was not delivered")
	b.Inspect("channel-test-failed")
	hooks.RespondWith(http.StatusOK)
	b.Press("Send test")
	b.See("The test was delivered")
	if stored := must(site.services.Channels.List(t.Context(), site.owner())); len(stored) > 0 {
		t.Fatalf("a test saved %v", stored)
	}

	site.endSessions()
	b.Press("Send test")
	b.See("Sign in to finish")
	b.Inspect("sign-in-to-finish")
	// As another tab would.
	browser.Eval[bool](b, `fetch("/login").then(r => r.text()).then(page => fetch("/login", {method: "POST", body: new URLSearchParams({
		csrf: page.match(/name="csrf" value="([^"]+)/)[1], email: "owner@example.test", password: "`+testPassword+`"})})).then(r => r.ok)`)
	b.Follow("Send the form again")
	b.See("The test was delivered")
	b.Follow("Save channel")

	b.Open("/channels")
	b.Follow("Half typed")
	b.Follow("Edit")
	b.Press("Send test") // the URL is masked in the form
	b.See("The test was delivered")
	hooks.Await("test", "test", "test")
}

func TestAnOutageShowsInTheTabAndATypedCommentIsKept(t *testing.T) {
	site := newInstance(t)
	ctx, stop := context.WithCancel(t.Context())
	listening := make(chan struct{})
	go func() {
		site.services.Store.Changes.Run(ctx)
		close(listening)
	}()
	defer func() {
		stop()
		<-listening
	}()
	w := newTeam(site, "zebra")
	b := browser.New(t, site.url)
	b.SignIn("owner@zebra.test", testPassword)
	b.Open("/settings/members")
	b.See("1 down")
	b.Until(`document.querySelector("link[rel=icon]").href.includes("favicon-down")`)
	w.mark = "second"
	w.breakMonitor()
	b.See("2 down")

	b.Open(w.fill("/incidents/{incidents}"))
	b.Fill("text", "Half a thought")
	site.endSessions()
	browser.Eval[bool](b, `htmx.ajax("GET", "", {source: "#live"}).then(() => true, () => true)`)
	b.Follow("Add comment")
	b.Until(`document.querySelector("input[name=text]")?.value === "Half a thought"`)
}
