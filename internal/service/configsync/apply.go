package configsync

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/domain/actor"
	"stillup/internal/formats/configfile"
)

// match finds the thing that each item of the file stands for.
func (s *section[T]) match(root *configfile.Node) {
	s.listed = root.Child(s.name)
	if s.listed != nil {
		for _, entry := range configfile.Items(s.listed, s.nameOf, &s.problems) {
			s.items = append(s.items, &item[T]{Item: entry, id: db.NewID()})
		}
	}
	s.claim(func(t *thing[T]) (string, bool) { return t.key, true }, func(it *item[T]) string { return it.Key })
	// A thing that no file has applied is adopted by its name. So is one that
	// would be pruned, which lets a key change without losing the history.
	s.claim(
		func(t *thing[T]) (string, bool) { return t.fromName, !t.applied || s.file.Prune },
		func(it *item[T]) string { return configfile.KeyFrom(s.nameOf(it.Node)) },
	)
	for _, t := range s.things {
		if !t.claimed && !s.doomed(t) {
			s.wanted.add(s.name, t.key, t.id)
		}
	}
	for _, it := range s.items {
		s.wanted.add(s.name, it.Key, it.id)
	}
}

func (s *section[T]) claim(ofThing func(*thing[T]) (string, bool), ofItem func(*item[T]) string) {
	free := map[string][]*thing[T]{}
	for _, t := range s.things {
		if name, offered := ofThing(t); offered && !t.claimed {
			free[name] = append(free[name], t)
		}
	}
	for _, it := range s.items {
		if it.had != nil || len(free) == 0 {
			continue
		}
		if name := ofItem(it); len(free[name]) > 0 {
			it.had = free[name][0]
			free[name] = free[name][1:]
			it.id = it.had.id
			it.had.claimed = true
		}
	}
}

// doomed spares the sections that a file does not have, so that a file of monitors alone prunes no channel.
func (s *section[T]) doomed(t *thing[T]) bool { return s.file.Prune && s.listed != nil && !t.claimed }

// plan works out each item's change and names every problem, before anything is written.
func (s *section[T]) plan() {
	for _, it := range s.items {
		s.filled += s.resolve(it)
		if s.filled > configfile.MaxFilledBytes || s.problems.Enough() {
			return
		}
		if it.change.Action == "" {
			s.outcome.Unchanged++
		} else {
			s.outcome.Changes = append(s.outcome.Changes, it.change)
		}
	}
	for _, t := range s.things {
		if s.doomed(t) {
			s.outcome.Changes = append(s.outcome.Changes, Change{Action: Delete, Section: s.name, Key: t.key})
		} else if !t.claimed && s.listed != nil {
			s.outcome.Unlisted++
		}
	}
}

// resolve sets what an item wants and how that differs from what is stored. It returns the size of its text.
func (s *section[T]) resolve(it *item[T]) int {
	var before *configfile.Node
	if it.had != nil {
		before = configfile.Encode(&it.had.spec, renamed{s.stored, s.wanted})
	}
	d := &configfile.Decoder{Refs: s.wanted, Variables: s.file.Variables, Generated: s.generated}
	it.want = s.decode(d, it.Node, before)
	it.change = Change{Action: Create, Section: s.name, Key: it.Key, Generated: d.Made}
	for _, p := range d.Problems {
		s.problems.Add(p.Line, s.placeOf(it)+"."+p.Field, "%s", p.Cause)
	}
	if d.Problems != nil {
		return d.Filled
	}
	in := setting[T]{had: it.had, now: s.tx.Now, applying: true}
	err := s.settle(it.want, in)
	if it.had != nil {
		it.change.Action = Update
		it.change.Differences = configfile.Diff(before, configfile.Encode(it.want, s.wanted), it.Node)
	}
	if it.had != nil && it.change.Differences == nil {
		it.change.Action = ""
		// What is stored may have gone stale, as a window has whose monitors are deleted. That is no reason to refuse a file that leaves it alone.
		if err != nil {
			if _, stale := s.reread(configfile.Encode(&it.had.spec, s.stored), in); stale != nil && stale.Error() == err.Error() {
				err = nil
			}
		}
	}
	err = s.blame(s.placeOf(it), it.Node, err)
	if err != nil {
		s.problems.Add(it.Node.Line, s.placeOf(it), "%s", s.redact(err.Error(), it.Node))
	}
	return d.Filled
}

func (s *section[T]) placeOf(it *item[T]) string { return s.name + "." + it.Key }

func (s *section[T]) prune(ctx context.Context) error {
	var ids []uuid.UUID
	for _, t := range s.things {
		if s.doomed(t) {
			ids = append(ids, t.id)
		}
	}
	if len(ids) == 0 {
		return nil
	}
	if err := s.remove(ctx, ids); err != nil {
		return s.refuse(err)
	}
	return s.tx.DeleteConfigKeys(ctx, db.DeleteConfigKeysParams{
		WorkspaceID: s.who.WorkspaceID,
		Kind:        s.name,
		Keys:        []string{},
		Ids:         ids,
	})
}

func (s *section[T]) save(ctx context.Context) error {
	changed := slices.DeleteFunc(slices.Clone(s.items), func(it *item[T]) bool { return it.change.Action == "" })
	for _, it := range changed {
		s.resolve(it) // again, since what it refers to has its real id only now
	}
	if s.problems != nil {
		return s.problems.Err(s.file.Name)
	}
	if err := s.write(ctx, changed); err != nil {
		return s.refuse(err)
	}
	var keys []string
	var ids []uuid.UUID
	for _, it := range s.items {
		s.wanted.add(s.name, it.Key, it.id)
		if it.had == nil || !it.had.applied || it.had.key != it.Key {
			keys = append(keys, it.Key)
			ids = append(ids, it.id)
		}
	}
	return s.keepKeys(ctx, keys, ids)
}

// refuse names the line of what an operation refused: the item's, or else the section's.
func (s *section[T]) refuse(err error) error {
	place := s.name
	node := s.listed
	if refused, ok := errors.AsType[*itemError](err); ok {
		if i := slices.IndexFunc(s.items, func(it *item[T]) bool { return it.id == refused.id }); i >= 0 {
			place = s.placeOf(s.items[i])
			node = s.items[i].Node
		}
	}
	return cmp.Or(s.blame(place, node, err), s.problems.Err(s.file.Name))
}

// eachID is the remove of a kind whose operation takes one id.
func (r *run) eachID(remove func(context.Context, *db.Tx, actor.Actor, uuid.UUID) error) func(context.Context, []uuid.UUID) error {
	return func(ctx context.Context, ids []uuid.UUID) (err error) {
		for i := 0; err == nil && i < len(ids); i++ {
			err = remove(ctx, r.tx, r.who, ids[i])
		}
		return err
	}
}
