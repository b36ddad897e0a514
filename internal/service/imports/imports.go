// Package imports creates what a file of another product holds, a part at a time.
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

// What becomes of an item.
const (
	Added   = "added"
	Exists  = "exists"
	Skipped = "skipped"
)

// Service is the operations.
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
	DryRun   bool            `json:"dry_run,omitempty" doc:"Say what would happen, and change nothing."`
	Reserved int             `json:"reserved,omitempty" minimum:"0" maximum:"1000000" doc:"In a dry run, the monitors that earlier parts would add; they count towards the quota."`
}

// Outcome is what became of an item, or would.
type Outcome struct {
	Kind    string    `json:"kind"`
	Name    string    `json:"name"`
	Detail  string    `json:"detail,omitempty" doc:"Its type, target and interval, in words."`
	Result  string    `json:"result" enum:"added,exists,skipped"`
	Notes   []string  `json:"notes,omitempty" doc:"Why it was skipped, or what was not carried over."`
	ID      uuid.UUID `json:"id,omitzero" required:"false"`
	PingURL string    `json:"ping_url,omitempty" doc:"For a heartbeat that could not keep a token, the URL that its job must call."`
}

// Report has an outcome for each item, in order.
type Report struct {
	Outcomes []Outcome `json:"outcomes" nullable:"false"`
}

// Count is how many items have the result, of one kind or, if that is empty, of any.
func (r Report) Count(result, kind string) (n int) {
	for _, o := range r.Outcomes {
		if o.Result == result && (kind == "" || o.Kind == kind) {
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
	// ids are what each origin has become.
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
		return Report{r.outcomes}, nil
	}
	r.saved.WorkspaceID = who.WorkspaceID
	return Report{r.outcomes}, tx.SaveImportOrigins(ctx, r.saved)
}

// findKnown settles the items that are skipped or were imported before.
func (r *run) findKnown(ctx context.Context) error {
	var origins []uuid.UUID
	for _, it := range r.Items {
		origins = append(append(origins, it.Origin), references(it)...)
	}
	known, err := r.tx.ImportOrigins(ctx, r.who.WorkspaceID, origins)
	for _, row := range known {
		r.ids[row.Origin] = row.ID
	}
	seen := map[uuid.UUID]bool{}
	for i, it := range r.Items {
		o := &r.outcomes[i]
		*o = Outcome{Kind: it.Kind, Name: it.Name, Detail: Describe(it), Notes: slices.Clone(it.Notes)}
		id, exists := r.ids[it.Origin]
		switch {
		case it.Skipped != "":
			o.skip(it.Skipped)
		case o.Detail == "":
			o.skip("It has no settings of its kind.")
		case seen[it.Origin]:
			o.skip("An earlier item has the same origin.")
		case exists:
			o.Result = Exists
			o.ID = id
			o.Notes = nil
		}
		seen[it.Origin] = true
	}
	return err
}

func references(it importer.Item) (origins []uuid.UUID) {
	if it.Monitor != nil {
		origins = append(origins, it.Monitor.Channels...)
	}
	if it.StatusPage != nil {
		origins = append(origins, it.StatusPage.MonitorIDs()...)
	}
	if it.Maintenance != nil {
		origins = slices.Concat(origins, it.Maintenance.Monitors, it.Maintenance.StatusPages)
	}
	return origins
}

// open lists the items of a kind that are not settled yet.
func (r *run) open(kind string) (indexes []int) {
	for i, o := range r.outcomes {
		if o.Kind == kind && o.Result == "" {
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

func (r *run) settle(i int, result string, id uuid.UUID) {
	o := &r.outcomes[i]
	origin := r.Items[i].Origin
	o.Result = result
	if result == Exists {
		o.Notes = nil
	}
	if !r.DryRun {
		o.ID = id
		r.ids[origin] = id
		r.saved.Origins = append(r.saved.Origins, origin)
		r.saved.Kinds = append(r.saved.Kinds, o.Kind)
		r.saved.Ids = append(r.saved.Ids, id)
	}
}

// attempt returns a refusal apart from a failure, and leaves the transaction usable after one.
func attempt(ctx context.Context, tx *db.Tx, create func() error) (refusal *fault.Error, err error) {
	if _, err := tx.Conn.Exec(ctx, "SAVEPOINT item"); err != nil {
		return nil, err
	}
	end := "RELEASE item"
	err = create()
	if err != nil {
		refusal = fault.As(err)
		end = "ROLLBACK TO item; RELEASE item"
		if refusal == nil {
			return nil, err
		}
	}
	_, err = tx.Conn.Exec(ctx, end)
	return refusal, err
}

func (o *Outcome) skip(why string) {
	o.Result = Skipped
	o.Notes = []string{why}
}
