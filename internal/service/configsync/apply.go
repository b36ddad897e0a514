package configsync

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/domain/actor"
	"stillup/internal/formats/configfile"
)

// match finds the resource that each item of the file stands for.
func (s *section[T]) match(root *configfile.Node) {
	s.listed = root.Child(s.name)
	if s.listed != nil {
		for _, entry := range configfile.Items(s.listed, s.nameOf, &s.problems) {
			s.items = append(s.items, &item[T]{Item: entry, id: db.NewID()})
		}
	}
	s.claim(func(res *resource[T]) (string, bool) { return res.key, true }, func(it *item[T]) string { return it.Key })
	// A resource that no file has applied is adopted by its name. So is one that
	// would be pruned, which lets a key change without losing the history.
	s.claim(
		func(res *resource[T]) (string, bool) { return res.fromName, !res.applied || s.file.Prune },
		func(it *item[T]) string { return configfile.KeyFrom(s.nameOf(it.Node)) },
	)
	for _, res := range s.resources {
		if !res.claimed && !s.willPrune(res) {
			s.wanted.add(s.name, res.key, res.id)
		}
	}
	for _, it := range s.items {
		s.wanted.add(s.name, it.Key, it.id)
	}
}

func (s *section[T]) claim(ofResource func(*resource[T]) (string, bool), ofItem func(*item[T]) string) {
	free := map[string][]*resource[T]{}
	for _, res := range s.resources {
		name, offered := ofResource(res)
		if offered && !res.claimed {
			free[name] = append(free[name], res)
		}
	}
	for _, it := range s.items {
		if it.existing != nil || len(free) == 0 {
			continue
		}
		name := ofItem(it)
		if len(free[name]) > 0 {
			it.existing = free[name][0]
			free[name] = free[name][1:]
			it.id = it.existing.id
			it.existing.claimed = true
		}
	}
}

// willPrune is false in a section that the file does not have, so that a file with only monitors prunes no channel.
func (s *section[T]) willPrune(res *resource[T]) bool {
	return s.file.Prune && s.listed != nil && !res.claimed
}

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
	for _, res := range s.resources {
		if s.willPrune(res) {
			s.outcome.Changes = append(s.outcome.Changes, Change{Action: Delete, Section: s.name, Key: res.key})
		} else if !res.claimed && s.listed != nil {
			s.outcome.Unlisted++
		}
	}
}

// resolve decodes an item's settings and compares them with the stored ones. It returns their size with the variables filled in.
func (s *section[T]) resolve(it *item[T]) int {
	var before *configfile.Node
	if it.existing != nil {
		before = configfile.Encode(&it.existing.spec, renamed{index: s.stored, wanted: s.wanted})
	}
	decoder := &configfile.Decoder{Refs: s.wanted, Variables: s.file.Variables, Generated: s.generated}
	it.want = s.decode(decoder, it.Node, before)
	it.change = Change{Action: Create, Section: s.name, Key: it.Key, Generated: decoder.Made}
	for _, p := range decoder.Problems {
		s.problems.Add(p.Line, s.placeOf(it)+"."+p.Field, "%s", p.Cause)
	}
	if decoder.Problems != nil {
		return decoder.Filled
	}
	in := defaultsContext[T]{existing: it.existing, now: s.tx.Now, applying: true}
	err := s.normalize(it.want, in)
	if it.existing != nil {
		it.change.Action = Update
		it.change.Differences = configfile.Diff(before, configfile.Encode(it.want, s.wanted), it.Node)
	}
	if it.existing != nil && it.change.Differences == nil {
		it.change.Action = ""
		if err != nil && s.storedFailsAlike(in, err) {
			err = nil
		}
	}
	if err == nil {
		return decoder.Filled
	}
	err = s.addProblems(s.placeOf(it), it.Node, err)
	if err != nil {
		s.problems.Add(it.Node.Line, s.placeOf(it), "%s", s.redact(err.Error(), it.Node))
	}
	return decoder.Filled
}

func (s *section[T]) placeOf(it *item[T]) string { return s.name + "." + it.Key }

func (s *section[T]) prune(ctx context.Context) error {
	var ids []uuid.UUID
	for _, res := range s.resources {
		if s.willPrune(res) {
			ids = append(ids, res.id)
		}
	}
	if len(ids) == 0 {
		return nil
	}
	if err := s.remove(ctx, ids); err != nil {
		return s.refuse(err)
	}
	params := db.DeleteConfigKeysParams{
		WorkspaceID: s.who.WorkspaceID,
		Kind:        s.name,
		Keys:        []string{},
		Ids:         ids,
	}
	if err := s.tx.DeleteConfigKeys(ctx, params); err != nil {
		return fmt.Errorf("delete the keys of pruned %s: %w", s.name, err)
	}
	return nil
}

func (s *section[T]) save(ctx context.Context) error {
	changed := slices.DeleteFunc(slices.Clone(s.items), func(it *item[T]) bool { return it.change.Action == "" })
	for _, it := range changed {
		s.resolve(it) // What the item refers to has its real id only now.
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
		if it.existing == nil || !it.existing.applied || it.existing.key != it.Key {
			keys = append(keys, it.Key)
			ids = append(ids, it.id)
		}
	}
	return s.saveKeys(ctx, keys, ids)
}

// refuse reports an operation's refusal at the line of the item, or else of the section.
func (s *section[T]) refuse(err error) error {
	place := s.name
	node := s.listed
	if refused, ok := errors.AsType[*itemError](err); ok {
		if i := slices.IndexFunc(s.items, func(it *item[T]) bool { return it.id == refused.id }); i >= 0 {
			place = s.placeOf(s.items[i])
			node = s.items[i].Node
		}
	}
	if err := s.addProblems(place, node, err); err != nil {
		return err
	}
	return s.problems.Err(s.file.Name)
}

// eachID adapts an operation that deletes one resource to a section's remove.
func (r *run) eachID(remove func(context.Context, *db.Tx, actor.Actor, uuid.UUID) error) func(context.Context, []uuid.UUID) error {
	return func(ctx context.Context, ids []uuid.UUID) error {
		for _, id := range ids {
			if err := remove(ctx, r.tx, r.who, id); err != nil {
				return err
			}
		}
		return nil
	}
}

// storedFailsAlike reports whether the stored settings have the same problem. They can become invalid, as a
// window does when its monitors are deleted, and that is no reason to refuse a file that leaves them unchanged.
func (s *section[T]) storedFailsAlike(in defaultsContext[T], problem error) bool {
	_, err := s.reread(configfile.Encode(&in.existing.spec, s.stored), in)
	return err != nil && err.Error() == problem.Error()
}
