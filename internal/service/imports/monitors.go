package imports

import (
	"context"
	"fmt"
	"slices"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/formats/importer"
	"stillup/internal/lib/secret"
	"stillup/internal/service/heartbeats"
	"stillup/internal/service/monitors"
)

func (r *run) monitors(ctx context.Context) error {
	tokens, err := r.keepableTokens(ctx)
	if err != nil {
		return err
	}
	open := r.open(importer.KindMonitor)
	drafts := make([]monitors.Draft, len(open))
	for n, i := range open {
		drafts[n] = r.draft(i)
	}
	verdicts, err := r.Monitors.Screen(ctx, r.tx, r.who, drafts, r.Reserved)
	if err != nil {
		return err
	}
	var fresh []monitors.Draft
	for n, i := range open {
		if r.judge(i, drafts[n], verdicts[n]) {
			fresh = append(fresh, drafts[n])
		}
	}
	if r.DryRun || len(fresh) == 0 {
		return nil
	}
	if err := r.Monitors.CreateIn(ctx, r.tx, r.who, fresh); err != nil {
		return err
	}
	return r.setTokens(ctx, open, tokens)
}

func (r *run) draft(i int) monitors.Draft {
	it := r.Items[i]
	spec := *it.Monitor
	spec.Channels = r.resolve(spec.Channels)
	if it.Silent && spec.Channels == nil {
		spec.Channels = []uuid.UUID{}
	}
	if len(spec.Channels) < len(it.Monitor.Channels) && !r.DryRun {
		r.outcomes[i].Notes = append(r.outcomes[i].Notes, "A channel of it was not imported.")
	}
	return monitors.Draft{ID: db.NewID(), Spec: spec}
}

// judge reports whether the draft is to be created.
func (r *run) judge(i int, draft monitors.Draft, verdict monitors.Screened) bool {
	o := &r.outcomes[i]
	it := r.Items[i]
	// A dry run has made no channels, without which a monitor only seems to be a twin.
	unsure := r.DryRun && len(r.resolve(it.Monitor.Channels)) < len(it.Monitor.Channels)
	switch {
	case verdict.Refusal != nil:
		o.skip(verdict.Refusal.Error() + ".")
	case verdict.Twin != uuid.Nil && it.Token != "":
		o.skip("Another heartbeat has the same name and settings but not its token; rename one of them.")
	case verdict.Twin != uuid.Nil && !unsure:
		r.settle(i, Exists, verdict.Twin)
	default:
		if verdict.SlowedFrom > 0 {
			it.Monitor = &draft.Spec
			o.Detail = Describe(it)
			o.Notes = append(o.Notes, fmt.Sprintf("Its interval was raised from %d to %d seconds, the shortest allowed.", verdict.SlowedFrom, draft.Spec.IntervalSeconds))
		}
		r.settle(i, Added, draft.ID)
	}
	return o.Result == Added
}

// keepableTokens gives the tokens that are free, by item. A heartbeat whose token this workspace has already exists.
func (r *run) keepableTokens(ctx context.Context) (map[int]string, error) {
	tokens := map[int]string{}
	byHash := map[string]int{}
	var hashes [][]byte
	for _, i := range r.open(importer.KindMonitor) {
		it := r.Items[i]
		if it.Token == "" || it.Monitor.Polled() {
			continue
		}
		token := heartbeats.CanonicalToken(it.Token)
		if it.GatusKey != "" {
			token = heartbeats.GatusToken(it.GatusKey, it.Token)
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
	for _, holder := range holders {
		i := byHash[string(holder.TokenHash)]
		delete(tokens, i)
		if holder.WorkspaceID == r.who.WorkspaceID {
			r.settle(i, Exists, holder.MonitorID)
		} else {
			r.outcomes[i].Notes = append(r.outcomes[i].Notes, noteTokenTaken)
		}
	}
	return tokens, err
}

const noteTokenTaken = "Its ping token cannot be used on this instance, so it gets a new ping URL."

func (r *run) setTokens(ctx context.Context, open []int, tokens map[int]string) error {
	open = slices.DeleteFunc(open, func(i int) bool { return r.outcomes[i].Result != Added || r.Items[i].Monitor.Polled() })
	var tokenless []uuid.UUID
	for _, i := range open {
		o := &r.outcomes[i]
		if tokens[i] != "" {
			refusal, err := attempt(ctx, r.tx, func() error { return r.Heartbeats.SetTokenIn(ctx, r.tx, r.who, o.ID, tokens[i]) })
			if err != nil {
				return err
			}
			if refusal == nil {
				continue
			}
			o.Notes = append(o.Notes, noteTokenTaken)
		}
		tokenless = append(tokenless, o.ID)
	}
	rows, err := r.tx.HeartbeatTokens(ctx, r.who.WorkspaceID, tokenless)
	urls := map[uuid.UUID]string{}
	for _, row := range rows {
		token, err := r.Box.Open(row.Token)
		if err != nil {
			return err
		}
		urls[row.MonitorID] = r.Heartbeats.URL(heartbeats.Handle{Token: string(token)})
	}
	for _, i := range open {
		r.outcomes[i].PingURL = urls[r.outcomes[i].ID]
	}
	return err
}
