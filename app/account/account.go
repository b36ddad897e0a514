// Package account serves sign-up, sign-in and the settings pages.
package account

import (
	"stillup/app/web"
	"stillup/internal/service/accounts"
)

type handlers struct {
	accounts *accounts.Service
	pages    *web.Pages
	url      string
}

// Mount adds the routes. publicURL is the address that examples show.
func Mount(pages *web.Pages, service *accounts.Service, publicURL string) {
	h := handlers{accounts: service, pages: pages, url: publicURL}

	visitors := pages.Visitors()
	visitors.Get("/", h.home)
	visitors.Get("/signup", h.signUpForm)
	visitors.Post("/signup", h.signUp)
	visitors.Get("/login", h.loginForm)
	visitors.Post("/login", h.login)
	visitors.Get("/forgot", h.forgotForm)
	visitors.Post("/forgot", h.forgot)
	visitors.Get("/reset", h.resetForm)
	visitors.Post("/reset", h.reset)
	visitors.Get("/verify", h.verifyForm)
	visitors.Post("/verify", h.verify)
	visitors.Get("/join", h.joinForm)
	visitors.Post("/join", h.join)

	pages.Post("/logout", h.logout)
	pages.Post("/verify/send", h.sendVerification)
	pages.Post("/workspaces/:id/switch", h.switchWorkspace)
	pages.Get("/settings", h.settings)
	pages.Get("/settings/account", h.profile)
	pages.Post("/settings/account", h.changePassword)
	pages.Post("/settings/theme", h.setTheme)
	pages.Post("/settings/sessions/:id/delete", h.endSession)
	pages.Get("/settings/workspace", h.workspace)
	pages.Post("/settings/workspace", h.renameWorkspace)
	pages.Get("/settings/api-keys", h.keys)
	pages.Post("/settings/api-keys", h.createKey)
	pages.Post("/settings/api-keys/:id/delete", h.revokeKey)
	pages.Get("/settings/members", h.members)
	pages.Post("/settings/members", h.invite)
	pages.Post("/settings/members/:id/role", h.setRole)
	pages.Post("/settings/members/:id/delete", h.removeMember)
	pages.Post("/settings/invitations/:id/delete", h.revokeInvitation)
}
