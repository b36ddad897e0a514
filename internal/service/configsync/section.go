package configsync

import (
	"cmp"
	"context"
	"encoding/json"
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

// section is one kind of resource, whose settings in a file are a T. The kinds differ only in these functions.
type section[T any] struct {
	*run
	name string
	// read returns what is stored, with its secrets.
	read func(context.Context) ([]*resource[T], error)
	// nameOf returns the name from which a key is derived.
	nameOf func(*configfile.Node) string
	// prepare, if set, readies settings for decoding.
	prepare func(*configfile.Node, *T)
	// generated are the paths of secrets that Stillup can generate.
	generated []string
	// normalize applies the defaults and clean-up that saving would, so that settings can be compared.
	normalize func(want *T, in defaultsContext[T]) error
	// write saves items and gives new ones their id.
	write  func(context.Context, []*item[T]) error
	remove func(context.Context, []uuid.UUID) error

	resources []*resource[T]
	items     []*item[T]
	// listed is the section in the file, or nil.
	listed *configfile.Node
}

// defaultsContext is what defaults depend on. An export leaves it empty, and so writes out
// all that another workspace or another day would fill in differently.
type defaultsContext[T any] struct {
	existing *resource[T]
	now      time.Time
	applying bool
}

// resource is a stored channel, monitor, page, window, rotation or policy.
type resource[T any] struct {
	id   uuid.UUID
	spec T
	key  string
	// fromName is the key that its name gives.
	fromName string
	// keyStored says that the key is stored, applied that some file has used it, and claimed that this file does.
	keyStored, applied, claimed bool
}

// item is an entry of the file.
type item[T any] struct {
	configfile.Item
	id uuid.UUID
	// existing is nil for an item that is to be created.
	existing *resource[T]
	want     *T
	change   Change
}

func (s *section[T]) title() string { return s.name }

// load gives every resource a key. Where names collide, the oldest gets the plain one.
func (s *section[T]) load(ctx context.Context) (err error) {
	s.resources, err = s.read(ctx)
	if err != nil {
		return err
	}
	slices.SortFunc(s.resources, func(a, b *resource[T]) int { return slices.Compare(a.id[:], b.id[:]) })
	rows, err := s.tx.ConfigKeys(ctx, s.who.WorkspaceID, s.name)
	if err != nil {
		return fmt.Errorf("read the stored keys: %w", err)
	}
	kept := make(map[uuid.UUID]db.ConfigKeysRow, len(rows))
	for _, row := range rows {
		kept[row.ID] = row
	}
	taken := configfile.Names{}
	for _, res := range s.resources {
		if row, found := kept[res.id]; found {
			res.key = taken.Take(row.Key, "-")
			res.keyStored = true
			res.applied = row.Applied
		}
	}
	for _, res := range s.resources {
		res.fromName = configfile.KeyFrom(s.nameOf(configfile.Encode(&res.spec, s.stored)))
		if !res.keyStored {
			res.key = taken.Take(res.fromName, "-")
		}
		s.stored.add(s.name, res.key, res.id)
	}
	return nil
}

func (s *section[T]) saveKeys(ctx context.Context, keys []string, ids []uuid.UUID) error {
	if len(keys) == 0 {
		return nil
	}
	replaced := db.DeleteConfigKeysParams{
		WorkspaceID: s.who.WorkspaceID,
		Kind:        s.name,
		Keys:        keys,
		Ids:         ids,
	}
	if err := s.tx.DeleteConfigKeys(ctx, replaced); err != nil {
		return fmt.Errorf("delete the replaced keys of %s: %w", s.name, err)
	}
	saved := db.InsertConfigKeysParams{
		WorkspaceID: s.who.WorkspaceID,
		Kind:        s.name,
		Keys:        keys,
		Ids:         ids,
		Applied:     true,
	}
	if err := s.tx.InsertConfigKeys(ctx, saved); err != nil {
		return fmt.Errorf("save the keys of %s: %w", s.name, err)
	}
	return nil
}

func (s *section[T]) export(variables configfile.Names) []configfile.Item {
	resources := slices.SortedFunc(slices.Values(s.resources), func(a, b *resource[T]) int { return cmp.Compare(a.key, b.key) })
	items := make([]configfile.Item, len(resources))
	trimmer := configfile.Trimmer{}
	for i, res := range resources {
		whole := configfile.Encode(&res.spec, s.stored)
		items[i] = configfile.Item{
			Key: res.key,
			Node: trimmer.Trim(whole, func(trimmed *configfile.Node) bool {
				again, err := s.reread(trimmed, defaultsContext[T]{})
				if err != nil {
					return false
				}
				return configfile.Equal(configfile.Encode(again, s.stored), whole)
			}),
		}
		configfile.Conceal(s.name, items[i], variables)
	}
	return items
}

// reread is what applying an encoded node would store.
func (s *section[T]) reread(node *configfile.Node, in defaultsContext[T]) (*T, error) {
	spec := s.decode(&configfile.Decoder{Refs: s.stored, Literal: true}, node, nil)
	if err := s.normalize(spec, in); err != nil {
		return nil, err
	}
	return spec, nil
}

func (s *section[T]) decode(decoder *configfile.Decoder, node, stored *configfile.Node) *T {
	spec := new(T)
	if s.prepare != nil {
		s.prepare(node, spec)
	}
	decoder.Decode(node, stored, spec)
	return spec
}

func named(field string) func(*configfile.Node) string {
	return func(node *configfile.Node) string { return node.Value(field) }
}

// oneByOne adapts an operation that saves one resource to a section's write.
func oneByOne[T any](save func(context.Context, *item[T]) (uuid.UUID, error)) func(context.Context, []*item[T]) error {
	return func(ctx context.Context, items []*item[T]) error {
		for _, it := range items {
			id, err := save(ctx, it)
			if err != nil {
				return &itemError{id: it.id, err: err}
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

func fromJSON[T any](id uuid.UUID, spec []byte) (*resource[T], error) {
	decoded := &resource[T]{id: id}
	if err := json.Unmarshal(spec, &decoded.spec); err != nil {
		return nil, fmt.Errorf("decode the settings of %s: %w", id, err)
	}
	return decoded, nil
}
