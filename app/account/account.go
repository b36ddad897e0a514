// Package account serves sign-up, sign-in and the settings pages.
package account

import (
	"stillup/app/web"
	"stillup/internal/service/accounts"
	"stillup/internal/service/audit"
	"stillup/internal/service/dataexport"
	"stillup/internal/service/operator"
	"stillup/views/ui"
)

// Services is what the handlers of this package use.
type Services struct {
	Accounts   *accounts.Service
	Audit      *audit.Service
	DataExport *dataexport.Service
	Operator   *operator.Service
	PublicURL  string
}

type handlers struct {
	Services
	pages *web.Pages
}

// Mount adds the routes.
func Mount(pages *web.Pages, services Services) {
	h := handlers{Services: services, pages: pages}

	visitors := pages.Visitors()
	visitors.Get("/", h.home)
	visitors.Get("/signup", h.signUpForm)
	visitors.Post("/signup", h.signUp)
	visitors.Get("/login", h.loginForm)
	visitors.Post("/login", h.login)
	visitors.Post("/login/code", h.answerChallenge)
	visitors.Get("/login/oidc", h.beginOIDC)
	visitors.Get(accounts.OIDCCallbackPath, h.finishOIDC)
	visitors.Get("/forgot", h.forgotForm)
	visitors.Post("/forgot", h.forgot)
	visitors.Get("/reset", h.resetForm)
	visitors.Post("/reset", h.reset)
	visitors.Get("/verify", h.verifyForm)
	visitors.Post("/verify", h.verify)
	visitors.Get("/join", h.joinForm)
	visitors.Post("/join", h.join)

	pages.Get(ui.SignedInPath, h.signedIn)
	pages.Post("/logout", h.logout)
	pages.Post("/verify/send", h.sendVerification)
	pages.Get("/workspaces/new", h.newWorkspace)
	pages.Post("/workspaces/new", h.createWorkspace)
	pages.Post("/workspaces/:id/switch", h.switchWorkspace)
	pages.Get("/settings", h.settings)
	pages.Get("/settings/account", h.profile)
	pages.Post("/settings/account", h.changePassword)
	pages.Get("/settings/account/two-step", h.twoFactor)
	pages.Post("/settings/account/two-step", h.enableTwoFactor)
	pages.Post("/settings/account/two-step/recovery-codes", h.renewRecoveryCodes)
	pages.Post("/settings/account/two-step/delete", h.disableTwoFactor)
	pages.Post("/settings/account/export", h.exportAccount)
	pages.Get("/settings/account/delete", h.deleteAccountForm)
	pages.Post("/settings/account/delete", h.deleteAccount)
	pages.Post("/settings/oidc/delete", h.disconnectOIDC)
	pages.Post("/settings/sessions/delete-others", h.endOtherSessions)
	pages.Post("/settings/theme", h.setTheme)
	pages.Post("/settings/sessions/:id/delete", h.endSession)
	pages.Get("/settings/workspace", h.workspace)
	pages.Post("/settings/workspace", h.renameWorkspace)
	pages.Get("/settings/workspace/transfer", h.transferForm)
	pages.Post("/settings/workspace/transfer", h.transfer)
	pages.Post("/settings/workspace/export", h.exportWorkspace)
	pages.Get("/settings/workspace/delete", h.deleteWorkspaceForm)
	pages.Post("/settings/workspace/delete", h.deleteWorkspace)
	pages.Get("/settings/audit-log", h.auditLog)
	pages.Get("/settings/api-keys", h.keys)
	pages.Post("/settings/api-keys", h.createKey)
	pages.Post("/settings/api-keys/:id/delete", h.revokeKey)
	pages.Get("/settings/members", h.members)
	pages.Post("/settings/members", h.invite)
	pages.Post("/settings/members/:id/role", h.setRole)
	pages.Post("/settings/members/:id/delete", h.removeMember)
	pages.Post("/settings/invitations/:id/delete", h.revokeInvitation)
}
