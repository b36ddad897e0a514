package app

import (
	"bytes"
	"compress/gzip"
	"errors"
	"mime/multipart"
	"net/http"
	"strconv"
	"strings"
	"testing"

	"github.com/gofiber/fiber/v2"

	"stillup/app/web"
	"stillup/static"
)

func TestAPostNeedsItsOwnTokenAndSite(t *testing.T) {
	site := newInstance(t)
	owner := site.member("owner@example.test")
	other := site.member("other@example.test")
	rename := func(csrf string, headers ...string) response {
		return owner.send(http.MethodPost, "/settings/workspace", "name=Renamed&csrf="+csrf, headers...)
	}
	rename("").is(http.StatusForbidden)
	rename(other.csrf).is(http.StatusForbidden)
	rename(owner.csrf, "Sec-Fetch-Site", "cross-site").is(http.StatusForbidden)
	owner.get("/settings/workspace").lacks("Renamed")
	rename(owner.csrf, "Sec-Fetch-Site", "same-origin").is(http.StatusOK, "Renamed")
}

func TestSigningInLeadsBackToThePageThatWasAskedFor(t *testing.T) {
	site := newInstance(t)
	site.member("owner@example.test")
	v := site.visitor()
	v.get("/settings/members").is(http.StatusOK, `name="next" value="/settings/members"`)
	v.post("/login", "email", "owner@example.test", "password", "not the password").
		is(http.StatusUnauthorized, `value="owner@example.test"`).lacks("not the password")
	v.post("/login", "email", "owner@example.test", "password", testPassword, "next", "/settings/members").is(http.StatusOK, "Invite someone")
}

func TestSigningOutEndsTheSessionOnTheServer(t *testing.T) {
	v := newInstance(t).member("owner@example.test")
	address := must(http.NewRequest(http.MethodGet, v.url, nil)).URL
	cookies := v.client.Jar.Cookies(address)
	v.post("/logout")
	v.client.Jar.SetCookies(address, cookies)
	if got := v.get("/settings/account").path; !strings.HasPrefix(got, "/login") {
		t.Errorf("the old cookie reached %s", got)
	}
}

func TestUnexpectedErrorsRevealNothing(t *testing.T) {
	v := newInstance(t, func(s *Server) {
		s.Fiber.Get("/panics", func(*fiber.Ctx) error { panic("inner detail") })
		s.Fiber.Get("/fails", func(*fiber.Ctx) error { return errors.New("inner detail") })
	}).visitor()
	for _, path := range []string{"/panics", "/fails"} {
		t.Run(path, func(t *testing.T) {
			v.in(t).get(path).is(http.StatusInternalServerError, "<h1>Something went wrong").lacks("inner detail")
		})
	}
}

func TestErrorsUnderV1AreProblemDocuments(t *testing.T) {
	got := newInstance(t).visitor().get("/v1/nothing").is(http.StatusNotFound, `"status":404`)
	if kind := got.header.Get("Content-Type"); kind != "application/problem+json" {
		t.Errorf("Content-Type is %s", kind)
	}
}

func TestRequestBodiesAreNeverDecompressed(t *testing.T) {
	v := newInstance(t, func(s *Server) {
		s.Fiber.Post("/size", func(c *fiber.Ctx) error { return c.SendString(strconv.Itoa(len(c.Body())) + " bytes") })
	}).visitor()
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	must(w.Write(make([]byte, 1<<20)))
	w.Close()
	v.send(http.MethodPost, "/size", packed.String(), "Content-Encoding", "gzip").is(http.StatusOK, strconv.Itoa(packed.Len())+" bytes")
}

func TestForwardingHeadersAreIgnoredWithoutATrustedProxy(t *testing.T) {
	v := newInstance(t, func(s *Server) {
		s.Fiber.Get("/who", func(c *fiber.Ctx) error { return c.SendString(web.ClientAddress(c).String() + " " + c.Hostname()) })
	}).visitor()
	v.get("/who", "X-Forwarded-For", "192.0.2.1", "X-Forwarded-Host", "example.test").is(http.StatusOK, "127.0.0.1 127.0.0.1")
}

func TestOnlyTheCurrentAssetIsCachedIndefinitely(t *testing.T) {
	v := newInstance(t).visitor()
	for path, want := range map[string]bool{static.URL("app.css"): true, "/static/app.0123456789.css": false} {
		t.Run(path, func(t *testing.T) {
			got := v.in(t).get(path).is(http.StatusOK, "--accent").header.Get("Cache-Control")
			if strings.Contains(got, "immutable") != want {
				t.Errorf("Cache-Control is %s", got)
			}
		})
	}
}

func TestPagesForbidInlineCodeAndFraming(t *testing.T) {
	policy := newInstance(t).visitor().get("/signup").header.Get("Content-Security-Policy")
	if !strings.Contains(policy, "default-src 'none'") || !strings.Contains(policy, "frame-ancestors 'none'") || strings.Contains(policy, "unsafe") {
		t.Errorf("the policy is %q", policy)
	}
}

func TestAFormThatCanCarryFilesIsReadLikeAnyOther(t *testing.T) {
	v := newInstance(t).member("owner@example.test")
	var body bytes.Buffer
	form := multipart.NewWriter(&body)
	if err := errors.Join(form.WriteField("csrf", v.csrf), form.WriteField("name", "Re\x00named"), form.Close()); err != nil {
		t.Fatal(err)
	}
	v.send(http.MethodPost, "/settings/workspace", body.String(), "Content-Type", form.FormDataContentType()).is(http.StatusOK, `value="Renamed"`)
}
