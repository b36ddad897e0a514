package api

import (
	"context"

	"stillup/internal/domain/actor"
	"stillup/internal/service/imports"
)

type importBody struct{ Body imports.Part }

func (a *api) importRoutes() {
	route(a, "POST /imports", "Create the items of another product's file that do not exist yet, as stillup import does", a.importPart)
}

func (a *api) importPart(ctx context.Context, who actor.Actor, in *importBody) (imports.Report, error) {
	return a.Imports.Import(ctx, who, in.Body)
}
