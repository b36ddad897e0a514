package imports

import (
	"context"
	"fmt"
	"slices"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/formats/importer"
	"stillup/internal/lib/secret"
	"stillup/internal/pipeline/pings"
	"stillup/internal/service/heartbeats"
	"stillup/internal/service/monitors"
)

func (r *run) monitors(ctx context.Context) error {
	tokens, err := r.keepableTokens(ctx)
	if err != nil {
		return err
	}
	undecided := r.undecided(importer.KindMonitor)
	drafts := make([]monitors.Draft, len(undecided))
	for n, i := range undecided {
		drafts[n] = r.draft(i)
	}
	verdicts, err := r.Monitors.Screen(ctx, r.tx, r.who, drafts, r.Reserved)
	if err != nil {
		return err
	}
	var fresh []monitors.Draft
	for n, i := range undecided {
		if r.decide(i, drafts[n], verdicts[n]) {
			fresh = append(fresh, drafts[n])
		}
	}
	if r.DryRun || len(fresh) == 0 {
		return nil
	}
	if err := r.Monitors.CreateIn(ctx, r.tx, r.who, fresh); err != nil {
		return err
	}
	return r.setTokens(ctx, undecided, tokens)
}

func (r *run) draft(i int) monitors.Draft {
	item := r.Items[i]
	spec := *item.Monitor
	spec.Channels = r.resolve(spec.Channels)
	if item.Silent && spec.Channels == nil {
		spec.Channels = []uuid.UUID{}
	}
	if len(spec.Channels) < len(item.Monitor.Channels) && !r.DryRun {
		r.outcomes[i].Notes = append(r.outcomes[i].Notes, "One of its channels was not imported.")
	}
	return monitors.Draft{ID: db.NewID(), Spec: spec}
}

// decide records the item's result, and reports whether its draft is to be created.
func (r *run) decide(i int, draft monitors.Draft, verdict monitors.Screened) bool {
	outcome := &r.outcomes[i]
	item := r.Items[i]
	// A dry run creates no channels, and without them a monitor may only seem to be a duplicate.
	unsure := r.DryRun && len(r.resolve(item.Monitor.Channels)) < len(item.Monitor.Channels)
	switch {
	case verdict.Refusal != nil:
		outcome.skip(verdict.Refusal.Error() + ".")
	case verdict.DuplicateOf != uuid.Nil && item.Token != "":
		outcome.skip("Another heartbeat has the same name and settings but not its token; rename one of them.")
	case verdict.DuplicateOf != uuid.Nil && !unsure:
		r.setResult(i, Exists, verdict.DuplicateOf)
	default:
		if verdict.SlowedFrom > 0 {
			item.Monitor = &draft.Spec
			outcome.Detail = Describe(item)
			outcome.Notes = append(outcome.Notes, fmt.Sprintf("Its interval was raised from %d to %d seconds, the shortest allowed.",
				verdict.SlowedFrom, draft.Spec.IntervalSeconds))
		}
		r.setResult(i, Added, draft.ID)
	}
	return outcome.Result == Added
}

// keepableTokens returns the tokens that are free, by item. An item whose token is in use in this workspace counts as existing.
func (r *run) keepableTokens(ctx context.Context) (map[int]string, error) {
	tokens := map[int]string{}
	byHash := map[string]int{}
	var hashes [][]byte
	for _, i := range r.undecided(importer.KindMonitor) {
		item := r.Items[i]
		if item.Token == "" || item.Monitor.Polled() {
			continue
		}
		token := heartbeats.CanonicalToken(item.Token)
		if item.GatusKey != "" {
			token = heartbeats.GatusToken(item.GatusKey, item.Token)
		}
		hash := secret.Hash(token)
		if _, repeated := byHash[string(hash)]; repeated {
			r.outcomes[i].Notes = append(r.outcomes[i].Notes, "An earlier item has its ping token, so it gets a new ping URL.")
			continue
		}
		tokens[i] = token
		byHash[string(hash)] = i
		hashes = append(hashes, hash)
	}
	holders, err := r.tx.HeartbeatsByToken(ctx, hashes)
	if err != nil {
		return nil, fmt.Errorf("look up ping tokens: %w", err)
	}
	for _, holder := range holders {
		i := byHash[string(holder.TokenHash)]
		delete(tokens, i)
		if holder.WorkspaceID == r.who.WorkspaceID {
			r.setResult(i, Exists, holder.MonitorID)
		} else {
			r.outcomes[i].Notes = append(r.outcomes[i].Notes, noteTokenTaken)
		}
	}
	return tokens, nil
}

const noteTokenTaken = "Its ping token cannot be used on this instance, so it gets a new ping URL."

func (r *run) setTokens(ctx context.Context, undecided []int, tokens map[int]string) error {
	undecided = slices.DeleteFunc(undecided, func(i int) bool { return r.outcomes[i].Result != Added || r.Items[i].Monitor.Polled() })
	var tokenless []uuid.UUID
	for _, i := range undecided {
		outcome := &r.outcomes[i]
		if tokens[i] != "" {
			refusal, err := inSavepoint(ctx, r.tx, func() error { return r.Heartbeats.SetTokenIn(ctx, r.tx, r.who, outcome.ID, tokens[i]) })
			if err != nil {
				return err
			}
			if refusal == nil {
				continue
			}
			outcome.Notes = append(outcome.Notes, noteTokenTaken)
		}
		tokenless = append(tokenless, outcome.ID)
	}
	rows, err := r.tx.HeartbeatTokens(ctx, r.who.WorkspaceID, tokenless)
	if err != nil {
		return fmt.Errorf("read the new ping tokens: %w", err)
	}
	urls := map[uuid.UUID]string{}
	for _, row := range rows {
		token, err := r.Box.Open(row.Token)
		if err != nil {
			return fmt.Errorf("decrypt the ping token of monitor %s: %w", row.MonitorID, err)
		}
		urls[row.MonitorID] = r.Heartbeats.URL(pings.Handle{Token: string(token)})
	}
	for _, i := range undecided {
		r.outcomes[i].PingURL = urls[r.outcomes[i].ID]
	}
	return nil
}
