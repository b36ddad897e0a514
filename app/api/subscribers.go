package api

import (
	"context"

	"stillup/internal/domain/actor"
	"stillup/internal/service/subscribers"
)

func (a *api) subscriberRoutes() {
	route(a, "GET /status-pages/{id}/subscribers", "List subscribers, oldest first", a.listSubscribers)
	route(a, "POST /status-pages/{id}/subscribers 201", "Add a webhook subscriber, or email a confirmation link", a.addSubscriber)
	route(a, "DELETE /status-pages/{id}/subscribers/{item_id}", "Remove a subscriber", a.removeSubscriber)
}

func (a *api) listSubscribers(ctx context.Context, who actor.Actor, in *pagedInPage) (List[subscribers.Subscriber], error) {
	page, err := a.Subscribers.List(ctx, who, in.id(), in.paging())
	return listOf(page), err
}

func (a *api) addSubscriber(ctx context.Context, who actor.Actor, in *subscriberBody) (subscribers.Subscriber, error) {
	return a.Subscribers.Add(ctx, who, in.id(), in.Body)
}

func (a *api) removeSubscriber(ctx context.Context, who actor.Actor, in *InPage) (none, error) {
	return none{}, a.Subscribers.Remove(ctx, who, in.id(), in.item())
}
