package status

import (
	"cmp"
	"context"
	"crypto/subtle"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/gofiber/fiber/v2"

	"stillup/app/web"
	"stillup/internal/domain/statuspage"
	"stillup/internal/lib/fault"
	"stillup/internal/service/accounts"
	views "stillup/views/status"
	"stillup/views/ui"
)

const passSeconds = 30 * 24 * 60 * 60

func (v visit) passCookie() string { return "stillup_page_" + v.page.ID.String() }

func (v visit) wantsHTML() bool {
	return strings.Contains(v.c.Get(fiber.HeaderAccept), fiber.MIMETextHTML)
}

// admit checks access to a restricted page. If it returns false, it has either sent a response or returns the error to send.
func (v visit) admit(path string) (bool, error) {
	ctx, cancel := context.WithTimeout(context.Background(), requestTimeout)
	defer cancel()
	scheme, key, _ := strings.Cut(v.c.Get(fiber.HeaderAuthorization), " ")
	if strings.EqualFold(scheme, "Bearer") {
		return v.admitByKey(ctx, strings.TrimSpace(key))
	}
	if v.page.Access == statuspage.Password {
		return v.admitByPassword(ctx)
	}
	return v.admitMember(ctx, path)
}

func (v visit) admitByKey(ctx context.Context, key string) (bool, error) {
	who, err := v.Accounts.Authenticate(ctx, key)
	if err != nil {
		return false, err
	}
	if who.WorkspaceID != v.page.WorkspaceID {
		return false, fiber.ErrNotFound
	}
	return true, nil
}

func (v visit) checkBasicAuth(ctx context.Context) error {
	request := http.Request{Header: http.Header{fiber.HeaderAuthorization: {v.c.Get(fiber.HeaderAuthorization)}}}
	_, password, sent := request.BasicAuth()
	if !sent {
		return fault.Unauthorized("this page requires a password")
	}
	return v.StatusPages.CheckPassword(ctx, &v.page, password, web.ClientAddress(v.c))
}

func (v visit) admitByPassword(ctx context.Context) (bool, error) {
	if subtle.ConstantTimeCompare([]byte(v.c.Cookies(v.passCookie())), []byte(v.pass)) == 1 {
		return true, nil
	}
	err := v.checkBasicAuth(ctx)
	switch {
	case err == nil:
		return true, nil
	case !fault.Is(err, fault.CodeUnauthorized):
		return false, err
	case v.wantsHTML():
		v.c.Status(fiber.StatusUnauthorized)
		return false, v.askForPassword(ui.Form{Values: url.Values{"next": {string(v.c.Request().URI().RequestURI())}}})
	case v.c.Get("Sec-Fetch-Mode") == "": // a browser would open a password dialog for an image or a stream
		v.c.Set(fiber.HeaderWWWAuthenticate, `Basic realm="Status page", charset="UTF-8"`)
	}
	return false, err
}

func (v visit) askForPassword(form ui.Form) error {
	page := v.page
	page.Description = ""
	site := views.Site{Page: &page, Base: v.base}
	return sendFresh(v.c, site, views.Unlock(site, form))
}

func (v visit) unlock(ctx context.Context, c *fiber.Ctx) error {
	form := web.Form(c)
	err := v.StatusPages.CheckPassword(ctx, &v.page, form.Get("password"), web.ClientAddress(c))
	if web.Refused(c, &form, err) {
		return v.askForPassword(form)
	}
	if err != nil {
		return err
	}
	c.Cookie(&fiber.Cookie{
		Name:     v.passCookie(),
		Value:    v.pass,
		Path:     cmp.Or(v.base, "/"),
		MaxAge:   passSeconds,
		HTTPOnly: true,
		SameSite: fiber.CookieSameSiteLaxMode,
		Secure:   v.HTTPS || c.Context().IsTLS(),
	})
	return c.Redirect(web.LocalPath(form.Get("next"), cmp.Or(v.base, "/")), fiber.StatusSeeOther)
}

func (v visit) admitMember(ctx context.Context, path string) (bool, error) {
	// People sign in on the instance's own host only.
	if v.base == "" {
		return false, v.c.Redirect(v.page.URL + path)
	}
	who, err := v.sessions.SignedInAs(ctx, v.c)
	if fault.Is(err, fault.CodeUnauthorized) && v.wantsHTML() {
		return false, v.c.Redirect("/login?"+url.Values{"next": {v.c.OriginalURL()}}.Encode(), fiber.StatusSeeOther)
	}
	if err != nil {
		return false, err
	}
	if who.WorkspaceID == v.page.WorkspaceID {
		return true, nil
	}
	workspaces, err := v.Accounts.Workspaces(ctx, who)
	if err != nil {
		return false, err
	}
	isMember := slices.ContainsFunc(workspaces, func(w accounts.Workspace) bool { return w.ID == v.page.WorkspaceID })
	if !isMember {
		return false, fiber.ErrNotFound
	}
	return true, nil
}
