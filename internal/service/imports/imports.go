// Package imports creates the monitors, channels, pages and windows in another product's export, one part at a time.
package imports

import (
	"context"
	"fmt"
	"slices"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/domain/actor"
	"stillup/internal/formats/importer"
	"stillup/internal/lib/fault"
	"stillup/internal/lib/secret"
	"stillup/internal/service/channels"
	"stillup/internal/service/heartbeats"
	"stillup/internal/service/maintenance"
	"stillup/internal/service/monitors"
	"stillup/internal/service/statuspages"
)

// The results of importing an item.
const (
	Added   = "added"
	Exists  = "exists"
	Skipped = "skipped"
)

// Service is every operation on imports.
type Service struct {
	Store       *db.Store
	Box         *secret.Box
	Monitors    *monitors.Service
	Heartbeats  *heartbeats.Service
	Channels    *channels.Service
	StatusPages *statuspages.Service
	Maintenance *maintenance.Service
}

// Part is some of a plan's items, in the plan's order.
type Part struct {
	Items    []importer.Item `json:"items" maxItems:"1000"`
	DryRun   bool            `json:"dry_run,omitempty" doc:"Reports what would happen, and changes nothing."`
	Reserved int             `json:"reserved,omitempty" minimum:"0" maximum:"1000000" doc:"In a dry run, the monitors that earlier parts would add; they count towards the quota."`
}

// Outcome is the result of importing an item, or of a dry run.
type Outcome struct {
	Kind    string    `json:"kind"`
	Name    string    `json:"name"`
	Detail  string    `json:"detail,omitempty" doc:"The item's type, target and interval."`
	Result  string    `json:"result" enum:"added,exists,skipped"`
	Notes   []string  `json:"notes,omitempty" doc:"The reason why the item was skipped, or the settings that were not imported."`
	ID      uuid.UUID `json:"id,omitzero" required:"false"`
	PingURL string    `json:"ping_url,omitempty" doc:"For a heartbeat that could not keep a token, the URL that its job must call."`
}

// Report has an outcome for each item, in order.
type Report struct {
	Outcomes []Outcome `json:"outcomes" nullable:"false"`
}

// Count is how many items have the result, of one kind or, if that is empty, of any.
func (r Report) Count(result, kind string) (n int) {
	for _, outcome := range r.Outcomes {
		if outcome.Result == result && (kind == "" || outcome.Kind == kind) {
			n++
		}
	}
	return n
}

// Import creates the items that do not exist yet. One that is refused is reported, and the rest go on.
func (s *Service) Import(ctx context.Context, who actor.Actor, part Part) (report Report, err error) {
	err = s.Store.InTxAtOnce(ctx, func(tx *db.Tx) error {
		report, err = s.importIn(ctx, tx, who, part)
		return err
	})
	return report, err
}

// run is the import of one part.
type run struct {
	*Service
	Part
	tx       *db.Tx
	who      actor.Actor
	outcomes []Outcome
	// ids maps each origin to the resource that was created for it.
	ids   map[uuid.UUID]uuid.UUID
	saved db.SaveImportOriginsParams
}

func (s *Service) importIn(ctx context.Context, tx *db.Tx, who actor.Actor, part Part) (Report, error) {
	if err := who.Require(actor.Member); err != nil {
		return Report{}, err
	}
	// Two imports of one file at once must not both find it new.
	if _, err := tx.LockWorkspace(ctx, who.WorkspaceID); err != nil {
		return Report{}, fmt.Errorf("lock workspace: %w", err)
	}
	r := &run{Service: s, Part: part, tx: tx, who: who, outcomes: make([]Outcome, len(part.Items)), ids: map[uuid.UUID]uuid.UUID{}}
	if err := r.findKnown(ctx); err != nil {
		return Report{}, err
	}
	for _, step := range []func(context.Context) error{r.channels, r.monitors, r.statusPages, r.windows} {
		if err := step(ctx); err != nil {
			return Report{}, err
		}
	}
	if part.DryRun {
		return Report{Outcomes: r.outcomes}, nil
	}
	r.saved.WorkspaceID = who.WorkspaceID
	if err := tx.SaveImportOrigins(ctx, r.saved); err != nil {
		return Report{}, fmt.Errorf("save the origins of imported items: %w", err)
	}
	return Report{Outcomes: r.outcomes}, nil
}

// findKnown decides the items that are skipped or were imported before.
func (r *run) findKnown(ctx context.Context) error {
	var origins []uuid.UUID
	for _, item := range r.Items {
		origins = append(origins, item.Origin)
		origins = append(origins, references(item)...)
	}
	known, err := r.tx.ImportOrigins(ctx, r.who.WorkspaceID, origins)
	if err != nil {
		return fmt.Errorf("read the origins of earlier imports: %w", err)
	}
	for _, row := range known {
		r.ids[row.Origin] = row.ID
	}
	seen := map[uuid.UUID]bool{}
	for i, item := range r.Items {
		outcome := &r.outcomes[i]
		*outcome = Outcome{Kind: item.Kind, Name: item.Name, Detail: Describe(item), Notes: slices.Clone(item.Notes)}
		id, exists := r.ids[item.Origin]
		switch {
		case item.Skipped != "":
			outcome.skip(item.Skipped)
		case outcome.Detail == "":
			outcome.skip("It has no settings that match its kind.")
		case seen[item.Origin]:
			outcome.skip("An earlier item has the same origin.")
		case exists:
			outcome.Result = Exists
			outcome.ID = id
			outcome.Notes = nil
		}
		seen[item.Origin] = true
	}
	return nil
}

func references(item importer.Item) (origins []uuid.UUID) {
	if item.Monitor != nil {
		origins = append(origins, item.Monitor.Channels...)
	}
	if item.StatusPage != nil {
		origins = append(origins, item.StatusPage.MonitorIDs()...)
	}
	if item.Maintenance != nil {
		origins = slices.Concat(origins, item.Maintenance.Monitors, item.Maintenance.StatusPages)
	}
	return origins
}

// undecided lists the items of a kind that have no result yet.
func (r *run) undecided(kind string) (indexes []int) {
	for i, outcome := range r.outcomes {
		if outcome.Kind == kind && outcome.Result == "" {
			indexes = append(indexes, i)
		}
	}
	return indexes
}

// resolve turns origins into ids, and leaves out what does not exist.
func (r *run) resolve(origins []uuid.UUID) (ids []uuid.UUID) {
	for _, origin := range origins {
		if id, exists := r.ids[origin]; exists {
			ids = append(ids, id)
		}
	}
	return ids
}

func (r *run) setResult(i int, result string, id uuid.UUID) {
	outcome := &r.outcomes[i]
	origin := r.Items[i].Origin
	outcome.Result = result
	if result == Exists {
		outcome.Notes = nil
	}
	if !r.DryRun {
		outcome.ID = id
		r.ids[origin] = id
		r.saved.Origins = append(r.saved.Origins, origin)
		r.saved.Kinds = append(r.saved.Kinds, outcome.Kind)
		r.saved.Ids = append(r.saved.Ids, id)
	}
}

func (o *Outcome) skip(why string) {
	o.Result = Skipped
	o.Notes = []string{why}
}

// inSavepoint returns a refusal separately from other errors, and leaves the transaction usable after a refusal.
func inSavepoint(ctx context.Context, tx *db.Tx, create func() error) (*fault.Error, error) {
	if _, err := tx.Conn.Exec(ctx, "SAVEPOINT item"); err != nil {
		return nil, fmt.Errorf("create a savepoint: %w", err)
	}
	err := create()
	refusal := fault.As(err)
	end := "RELEASE item"
	if refusal != nil {
		end = "ROLLBACK TO item; RELEASE item"
	} else if err != nil {
		return nil, err
	}
	if _, err := tx.Conn.Exec(ctx, end); err != nil {
		return nil, fmt.Errorf("release the savepoint: %w", err)
	}
	return refusal, nil
}
