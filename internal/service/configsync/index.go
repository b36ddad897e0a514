package configsync

import (
	"github.com/google/uuid"
)

type place[T comparable] struct {
	section string
	name    T
}

// index maps between the keys in a file and the ids of resources.
type index struct {
	ids  map[place[string]]uuid.UUID
	keys map[place[uuid.UUID]]string
}

func newIndex() index {
	return index{ids: map[place[string]]uuid.UUID{}, keys: map[place[uuid.UUID]]string{}}
}

func (x index) add(section, key string, id uuid.UUID) {
	x.ids[place[string]{section: section, name: key}] = id
	x.keys[place[uuid.UUID]{section: section, name: id}] = key
}

func (x index) ID(section, key string) (uuid.UUID, bool) {
	id, known := x.ids[place[string]{section: section, name: key}]
	return id, known
}

func (x index) Key(section string, id uuid.UUID) (string, bool) {
	key, known := x.keys[place[uuid.UUID]{section: section, name: id}]
	return key, known
}

// renamed gives a stored resource its key in the file, or its old key if the file prunes it.
type renamed struct {
	index
	wanted index
}

func (x renamed) Key(section string, id uuid.UUID) (string, bool) {
	if key, known := x.wanted.Key(section, id); known {
		return key, true
	}
	return x.index.Key(section, id)
}
