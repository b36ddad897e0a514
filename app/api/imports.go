package api

import (
	"context"

	"stillup/internal/domain/actor"
	"stillup/internal/service/imports"
)

type importBody struct{ Body imports.Part }

func (a *api) importRoutes() {
	route(a, "POST /imports", "Import items from another product, skipping those that already exist", a.importPart)
}

func (a *api) importPart(ctx context.Context, who actor.Actor, in *importBody) (imports.Report, error) {
	return a.Imports.Import(ctx, who, in.Body)
}
