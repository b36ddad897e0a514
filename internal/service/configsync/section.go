package configsync

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/formats/configfile"
)

// anySection is a section of any type. Its steps are in the order of a run.
type anySection interface {
	title() string
	load(context.Context) error
	export(variables configfile.Names) []configfile.Item
	match(root *configfile.Node)
	plan()
	prune(context.Context) error
	save(context.Context) error
}

// section is one kind of thing, whose settings in a file are a T. The functions are all that kinds differ in.
type section[T any] struct {
	*run
	name string
	// read returns what is stored, with its secrets.
	read func(context.Context) ([]*thing[T], error)
	// nameOf is what a key follows from.
	nameOf func(*configfile.Node) string
	// prepare, if set, readies settings for decoding.
	prepare func(*configfile.Node, *T)
	// generated are the paths of secrets that Stillup can make up.
	generated []string
	// settle makes settings what saving them would, so that they can be compared.
	settle func(want *T, in setting[T]) error
	// write saves items and gives new ones their id.
	write  func(context.Context, []*item[T]) error
	remove func(context.Context, []uuid.UUID) error

	things []*thing[T]
	items  []*item[T]
	// listed is the section in the file, or nil.
	listed *configfile.Node
}

// setting is what defaults depend on. An export leaves it empty, and so keeps
// all that another workspace or another day would fill in differently.
type setting[T any] struct {
	had      *thing[T]
	now      time.Time
	applying bool
}

// thing is something stored.
type thing[T any] struct {
	id   uuid.UUID
	spec T
	key  string
	// fromName is the key that its name gives.
	fromName string
	// kept says that the key is stored, applied that a file has used it, and claimed that this one does.
	kept, applied, claimed bool
}

// item is something that the file lists.
type item[T any] struct {
	configfile.Item
	id uuid.UUID
	// had is nil for a new one.
	had    *thing[T]
	want   *T
	change Change
}

func (s *section[T]) title() string { return s.name }

// load gives every thing a key. Where names collide, the oldest gets the plain one.
func (s *section[T]) load(ctx context.Context) (err error) {
	s.things, err = s.read(ctx)
	if err != nil {
		return err
	}
	slices.SortFunc(s.things, func(a, b *thing[T]) int { return slices.Compare(a.id[:], b.id[:]) })
	rows, err := s.tx.ConfigKeys(ctx, s.who.WorkspaceID, s.name)
	kept := make(map[uuid.UUID]db.ConfigKeysRow, len(rows))
	for _, row := range rows {
		kept[row.ID] = row
	}
	taken := configfile.Names{}
	for _, t := range s.things {
		if row, found := kept[t.id]; found {
			t.key = taken.Take(row.Key, "-")
			t.kept = true
			t.applied = row.Applied
		}
	}
	for _, t := range s.things {
		t.fromName = configfile.KeyFrom(s.nameOf(configfile.Encode(&t.spec, s.stored)))
		if !t.kept {
			t.key = taken.Take(t.fromName, "-")
		}
		s.stored.add(s.name, t.key, t.id)
	}
	return err
}

func (s *section[T]) keepKeys(ctx context.Context, keys []string, ids []uuid.UUID) error {
	if len(keys) == 0 {
		return nil
	}
	if err := s.tx.DeleteConfigKeys(ctx, db.DeleteConfigKeysParams{
		WorkspaceID: s.who.WorkspaceID,
		Kind:        s.name,
		Keys:        keys,
		Ids:         ids,
	}); err != nil {
		return fmt.Errorf("delete config keys: %w", err)
	}
	return s.tx.InsertConfigKeys(ctx, db.InsertConfigKeysParams{
		WorkspaceID: s.who.WorkspaceID,
		Kind:        s.name,
		Keys:        keys,
		Ids:         ids,
		Applied:     true,
	})
}

func (s *section[T]) export(variables configfile.Names) []configfile.Item {
	things := slices.SortedFunc(slices.Values(s.things), func(a, b *thing[T]) int { return cmp.Compare(a.key, b.key) })
	items := make([]configfile.Item, len(things))
	trimmer := configfile.Trimmer{}
	for i, t := range things {
		whole := configfile.Encode(&t.spec, s.stored)
		items[i] = configfile.Item{
			Key: t.key,
			Node: trimmer.Trim(whole, func(trimmed *configfile.Node) bool {
				again, err := s.reread(trimmed, setting[T]{})
				return err == nil && configfile.Equal(configfile.Encode(again, s.stored), whole)
			}),
		}
		configfile.Conceal(s.name, items[i], variables)
	}
	return items
}

// reread is what applying an encoded node would store.
func (s *section[T]) reread(n *configfile.Node, in setting[T]) (*T, error) {
	spec := s.decode(&configfile.Decoder{Refs: s.stored, Literal: true}, n, nil)
	return spec, s.settle(spec, in)
}

func (s *section[T]) decode(d *configfile.Decoder, n, stored *configfile.Node) *T {
	spec := new(T)
	if s.prepare != nil {
		s.prepare(n, spec)
	}
	d.Decode(n, stored, spec)
	return spec
}

func named(field string) func(*configfile.Node) string {
	return func(n *configfile.Node) string { return n.Value(field) }
}

// oneByOne is the write of a kind whose operations take one thing at a time.
func oneByOne[T any](save func(context.Context, *item[T]) (uuid.UUID, error)) func(context.Context, []*item[T]) error {
	return func(ctx context.Context, items []*item[T]) (err error) {
		for _, it := range items {
			id, err := save(ctx, it)
			if err != nil {
				return &itemError{it.id, err}
			}
			it.id = id
		}
		return nil
	}
}

// itemError says which item an operation refused.
type itemError struct {
	id  uuid.UUID
	err error
}

func (e *itemError) Error() string { return e.err.Error() }
func (e *itemError) Unwrap() error { return e.err }
