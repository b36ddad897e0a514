package account

import (
	"net/url"

	"github.com/gofiber/fiber/v2"
	"github.com/google/uuid"

	"stillup/app/web"
	"stillup/db"
	"stillup/internal/domain/actor"
	views "stillup/views/account"
	"stillup/views/ui"
)

const auditEntriesPerPage = 50

func (h handlers) workspace(c *fiber.Ctx) error {
	return h.showWorkspace(c, ui.Form{Values: url.Values{"name": {web.Session(c).Workspace}}})
}

func (h handlers) showWorkspace(c *fiber.Ctx, form ui.Form) error {
	who := web.Actor(c)
	usage, err := h.Operator.Usage(c.UserContext(), who, who.WorkspaceID)
	if err != nil {
		return err
	}
	return web.Render(c, views.Workspace(form, who, usage))
}

func (h handlers) renameWorkspace(c *fiber.Ctx) error {
	form := web.Form(c)
	err := h.Accounts.RenameWorkspace(c.UserContext(), web.Actor(c), form.Get("name"))
	if web.Refused(c, &form, err) {
		return h.showWorkspace(c, form)
	}
	return web.Outcome(c, err, workspacePath, "Workspace renamed.")
}

func (h handlers) switchWorkspace(c *fiber.Ctx) error {
	if err := h.Accounts.SwitchWorkspace(c.UserContext(), web.Session(c), web.ID(c)); err != nil {
		return err
	}
	return web.Redirect(c, homePath)
}

func (h handlers) newWorkspace(c *fiber.Ctx) error {
	return web.Render(c, views.NewWorkspace(ui.Form{}))
}

func (h handlers) createWorkspace(c *fiber.Ctx) error {
	form := web.Form(c)
	err := h.Accounts.CreateWorkspace(c.UserContext(), web.Session(c), form.Get("name"))
	if web.Refused(c, &form, err) {
		return web.Render(c, views.NewWorkspace(form))
	}
	return web.Outcome(c, err, homePath, "Workspace created.")
}

func (h handlers) transferForm(c *fiber.Ctx) error { return h.showTransfer(c, ui.Form{}) }

func (h handlers) showTransfer(c *fiber.Ctx, form ui.Form) error {
	if err := web.Actor(c).Require(actor.Owner); err != nil {
		return err
	}
	members, err := h.Accounts.Members(c.UserContext(), web.Actor(c))
	if err != nil {
		return err
	}
	return web.Render(c, views.Transfer(form, web.Session(c), members))
}

func (h handlers) transfer(c *fiber.Ctx) error {
	form := web.Form(c)
	newOwner, _ := uuid.Parse(form.Get("member"))
	err := h.Accounts.TransferOwnership(c.UserContext(), web.Session(c), newOwner, form.Get("password"))
	if web.Refused(c, &form, err) {
		return h.showTransfer(c, form)
	}
	return web.Outcome(c, err, membersPath, "The workspace has a new owner, and you are an admin.")
}

func (h handlers) exportWorkspace(c *fiber.Ctx) error {
	write, err := h.DataExport.Workspace(c.UserContext(), web.Actor(c))
	if err != nil {
		return web.Outcome(c, err, workspacePath, "")
	}
	c.Attachment("stillup-workspace.zip")
	return web.Stream(c, write)
}

func (h handlers) deleteWorkspaceForm(c *fiber.Ctx) error { return h.showDeleteWorkspace(c, ui.Form{}) }

func (h handlers) showDeleteWorkspace(c *fiber.Ctx, form ui.Form) error {
	if err := web.Actor(c).RequireEvenIfSuspended(actor.Owner); err != nil {
		return err
	}
	return web.Render(c, views.DeleteWorkspace(form, web.Session(c)))
}

func (h handlers) deleteWorkspace(c *fiber.Ctx) error {
	form := web.Form(c)
	err := h.Accounts.DeleteWorkspace(c.UserContext(), web.Session(c), form.Get("workspace_name"), form.Get("password"))
	if web.Refused(c, &form, err) {
		return h.showDeleteWorkspace(c, form)
	}
	return web.Outcome(c, err, "/", "The workspace has been deleted.")
}

func (h handlers) exportAccount(c *fiber.Ctx) error {
	account, err := h.DataExport.Account(c.UserContext(), web.Session(c))
	if err != nil {
		return err
	}
	c.Attachment("stillup-account.json")
	return c.JSON(account)
}

func (h handlers) deleteAccountForm(c *fiber.Ctx) error {
	return web.Render(c, views.DeleteAccount(ui.Form{}, web.Session(c)))
}

func (h handlers) deleteAccount(c *fiber.Ctx) error {
	form := web.Form(c)
	err := h.Accounts.DeleteAccount(c.UserContext(), web.Session(c), form.Get("email"), form.Get("password"))
	if web.Refused(c, &form, err) {
		return web.Render(c, views.DeleteAccount(form, web.Session(c)))
	}
	if err != nil {
		return err
	}
	h.pages.SetSession(c, "")
	return web.Done(c, "/", "Your account has been deleted.")
}

func (h handlers) auditLog(c *fiber.Ctx) error {
	form := web.Form(c)
	paging := db.Paging{Limit: auditEntriesPerPage, Cursor: form.Get("cursor")}
	page, err := h.Audit.List(c.UserContext(), web.Actor(c), form.Get("q"), paging)
	if err != nil {
		return err
	}
	return web.Render(c, views.AuditLog(form, page))
}
