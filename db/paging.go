package db

import (
	"cmp"

	"github.com/google/uuid"

	"stillup/internal/lib/fault"
)

// The sizes of a page of any list.
const (
	DefaultLimit = 100
	MaxLimit     = 1000
)

// Paging asks for one page of a list. The zero value is the first page.
type Paging struct {
	Limit  int
	Cursor string
}

// Page is one page of a list. NextCursor is empty on the last one.
type Page[T any] struct {
	Items      []T
	NextCursor string
}

// ErrBadCursor refuses a cursor that no page gave out.
var ErrBadCursor = fault.Invalid("cursor", "must be the next_cursor of an earlier page")

// Size is the number of items on a full page.
func (p Paging) Size() int { return min(cmp.Or(max(p.Limit, 0), DefaultLimit), MaxLimit) }

// Rows is how many to fetch: one more than fits tells that another page follows.
func (p Paging) Rows() int32 { return int32(p.Size() + 1) }

// LastID reads a cursor that is the id of the previous page's last item; nil on the first page.
func (p Paging) LastID() (*uuid.UUID, error) {
	if p.Cursor == "" {
		return nil, nil
	}
	id, err := uuid.Parse(p.Cursor)
	if err != nil {
		return nil, ErrBadCursor
	}
	return &id, nil
}

// PageOf makes a page from up to p.Rows() items, with an id as its cursor.
func PageOf[T any](p Paging, items []T, id func(T) uuid.UUID) Page[T] {
	if len(items) <= p.Size() {
		return Page[T]{Items: items}
	}
	return Page[T]{Items: items[:p.Size()], NextCursor: id(items[p.Size()-1]).String()}
}

// Optional turns the zero value into NULL.
func Optional[T comparable](value T) *T {
	var zero T
	if value == zero {
		return nil
	}
	return &value
}

// OrZero turns NULL into the zero value.
func OrZero[T any](value *T) (zero T) {
	if value == nil {
		return zero
	}
	return *value
}

// Array keeps a nil slice from being sent as NULL.
func Array[T any](items []T) []T {
	if items == nil {
		return []T{}
	}
	return items
}
