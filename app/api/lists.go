package api

import (
	"github.com/google/uuid"

	"stillup/db"
)

// Paged asks for one page of a list.
type Paged struct {
	Limit  int    `query:"limit" minimum:"1" maximum:"1000" default:"100"`
	Cursor string `query:"cursor" maxLength:"200" doc:"The next_cursor of the previous page."`
}

func (p Paged) paging() db.Paging { return db.Paging{Limit: p.Limit, Cursor: p.Cursor} }

// List is one page of any list.
type List[T any] struct {
	Items      []T     `json:"items" nullable:"false"`
	NextCursor *string `json:"next_cursor" doc:"The cursor of the next page. It is null on the last page."`
}

func listOf[T any](page db.Page[T]) List[T] {
	return List[T]{Items: db.Array(page.Items), NextCursor: db.Optional(page.NextCursor)}
}

func convertList[From, To any](page db.Page[From], convert func(From) To) List[To] {
	items := make([]To, len(page.Items))
	for i, item := range page.Items {
		items[i] = convert(item)
	}
	return listOf(db.Page[To]{Items: items, NextCursor: page.NextCursor})
}

// pageThrough pages a short list that is read whole, in id order.
func pageThrough[T any](p Paged, all []T, id func(T) uuid.UUID) (db.Page[T], error) {
	paging := p.paging()
	last, err := paging.LastID()
	if err != nil {
		return db.Page[T]{}, err
	}
	for last != nil && len(all) > 0 && id(all[0]).String() <= last.String() {
		all = all[1:]
	}
	return db.PageOf(paging, all, id), nil
}

// listByID is pageThrough for items that are sent as they are.
func listByID[T any](p Paged, all []T, id func(T) uuid.UUID) (List[T], error) {
	page, err := pageThrough(p, all, id)
	return listOf(page), err
}
