package api

import (
	"context"
	"slices"

	"github.com/google/uuid"

	"stillup/internal/domain/actor"
	"stillup/internal/domain/monitor"
	"stillup/internal/service/channels"
	"stillup/internal/service/oncall"
)

// ContactCode is the verification code that was sent to a contact method.
type ContactCode struct {
	Code string `json:"code" maxLength:"100"`
}

func (a *api) contactRoutes() {
	route(a, "GET /people", "List the members who can be on call", a.listPeople)
	route(a, "GET /people/{id}/contacts", "List a person's contact methods", a.listContacts)
	route(a, "POST /people/{id}/contacts 201", "Add a contact method, and send it a verification code", a.addContact)
	route(a, "POST /contacts/{id}/code", "Send a contact method a new verification code", a.sendContactCode)
	route(a, "POST /contacts/{id}/verify", "Verify a contact method with its code", a.verifyContact)
	route(a, "DELETE /contacts/{id}", "Delete a contact method", a.deleteContact)
}

func (a *api) listPeople(ctx context.Context, who actor.Actor, in *Paged) (List[oncall.Person], error) {
	people, err := a.OnCall.People(ctx, who)
	if err != nil {
		return List[oncall.Person]{}, err
	}
	slices.SortFunc(people, func(a, b oncall.Person) int { return monitor.CompareIDs(a.ID, b.ID) })
	return listByID(*in, people, func(p oncall.Person) uuid.UUID { return p.ID })
}

func (a *api) listContacts(ctx context.Context, who actor.Actor, in *pagedAt) (List[channels.Contact], error) {
	contacts, err := a.Channels.Contacts(ctx, who, in.id())
	if err != nil {
		return List[channels.Contact]{}, err
	}
	return listByID(in.Paged, contacts, func(c channels.Contact) uuid.UUID { return c.ID })
}

type pagedAt struct {
	ByID
	Paged
}

func (a *api) addContact(ctx context.Context, who actor.Actor, in *bodyAt[channels.ContactSpec]) (channels.Contact, error) {
	return a.Channels.AddContact(ctx, who, in.id(), in.Body)
}

func (a *api) sendContactCode(ctx context.Context, who actor.Actor, in *ByID) (none, error) {
	return none{}, a.Channels.SendContactCode(ctx, who, in.id())
}

func (a *api) verifyContact(ctx context.Context, who actor.Actor, in *bodyAt[ContactCode]) (channels.Contact, error) {
	return a.Channels.VerifyContact(ctx, who, in.id(), in.Body.Code)
}

func (a *api) deleteContact(ctx context.Context, who actor.Actor, in *ByID) (none, error) {
	return none{}, a.Channels.DeleteContact(ctx, who, in.id())
}
