// Package sqlite reads whole tables from a SQLite file, as sqlite.org/fileformat2.html
// describes it. It runs no SQL, so an untrusted file is only ever treated as data.
package sqlite

import (
	"encoding/binary"
	"errors"
	"io"
	"strconv"
)

const (
	magic        = "SQLite format 3\x00"
	headerBytes  = 100
	interiorPage = 5
	leafPage     = 13
	maxTreeDepth = 20
	// maxReadBytes bounds the pages and rows of all the tables that are read.
	maxReadBytes = 512 << 20
)

var (
	errDamaged  = errors.New("it is damaged or cut short; copy it again")
	errTooLarge = errors.New("its settings are too large")
)

// File is an open file, or bytes.
type File interface {
	io.ReaderAt
	Size() int64
}

// Database is a file that is open for reading.
type Database struct {
	// UsesWAL says that changes may be waiting in a second file.
	UsesWAL bool

	file, wal        File
	pageSize, usable int
	// logged is where in the log the newest copy of a page is.
	logged map[uint32]int64
	// A page belongs to one place in one tree, so meeting it again means a loop.
	visited map[uint32]bool
	budget  int64
	tables  map[string]table
}

// Is reports whether the file starts as a database does.
func Is(file File) bool {
	start := make([]byte, len(magic))
	_, err := file.ReadAt(start, 0)
	return err == nil && string(start) == magic
}

// Open reads the schema. The write-ahead log may be nil.
func Open(file, wal File) (*Database, error) {
	header := make([]byte, headerBytes)
	if _, err := file.ReadAt(header, 0); err != nil {
		return nil, errDamaged
	}
	database := &Database{UsesWAL: header[18] == 2, file: file, wal: wal, visited: map[uint32]bool{}, tables: map[string]table{}}
	database.pageSize = int(binary.BigEndian.Uint16(header[16:]))
	if database.pageSize == 1 {
		database.pageSize = 1 << 16
	}
	database.usable = database.pageSize - int(header[20])
	if database.usable < 480 {
		return nil, errDamaged
	}
	if binary.BigEndian.Uint32(header[56:]) > 1 {
		return nil, errors.New("its text is not UTF-8")
	}
	size := file.Size()
	if wal != nil {
		database.readLog()
		size += wal.Size()
	}
	// A short row stands for many columns, but not without bound.
	database.budget = min(16*size+1<<20, maxReadBytes)
	err := database.walk(1, 0, func(_ int64, values []string) {
		if len(values) == 5 && values[0] == "table" {
			root, _ := strconv.ParseUint(values[3], 10, 32)
			database.tables[values[1]] = table{root: uint32(root), definition: values[4]}
		}
	})
	if err != nil {
		return nil, err
	}
	return database, nil
}

// Has reports whether there is such a table.
func (d *Database) Has(name string) bool { return d.tables[name].root != 0 }

// Rows visits each row of a table, if there is one, and may be called once for it.
// Values are text, under the key of their column's name; empty ones are left out.
func (d *Database) Rows(name string, key func(column string) string, visit func(map[string]string)) error {
	if !d.Has(name) {
		return nil
	}
	columns := d.tables[name].columns()
	for i := range columns {
		columns[i].name = key(columns[i].name)
	}
	return d.walk(d.tables[name].root, 0, func(id int64, values []string) {
		row := map[string]string{}
		d.budget -= int64(256 + 32*len(columns))
		for i, c := range columns {
			value := c.fallback // A row that is older than the column has its default.
			if c.isRowID {
				value = strconv.FormatInt(id, 10)
			} else if i < len(values) {
				value = values[i]
			}
			if value != "" {
				row[c.name] = value
			}
		}
		visit(row)
	})
}

func (d *Database) page(number uint32) ([]byte, error) {
	d.budget -= int64(d.pageSize)
	if d.budget < 0 {
		return nil, errTooLarge
	}
	from := d.file
	at := (int64(number) - 1) * int64(d.pageSize)
	if newer, logged := d.logged[number]; logged {
		from = d.wal
		at = newer
	}
	page := make([]byte, d.usable)
	if _, err := from.ReadAt(page, at); err != nil {
		return nil, errDamaged
	}
	if d.visited[number] {
		return nil, errDamaged
	}
	d.visited[number] = true
	return page, nil
}

// walk visits the rows of a tree in order.
func (d *Database) walk(number uint32, depth int, visit func(id int64, values []string)) error {
	page, err := d.page(number)
	if err != nil {
		return err
	}
	header := page
	if number == 1 {
		header = page[headerBytes:]
	}
	kind := header[0]
	cells := int(binary.BigEndian.Uint16(header[3:]))
	pointers := header[8:]
	if kind == interiorPage {
		pointers = header[12:]
	}
	isTablePage := kind == interiorPage || kind == leafPage
	if !isTablePage || depth > maxTreeDepth || 2*cells > len(pointers) {
		return errDamaged
	}
	for i := range cells {
		at := int(binary.BigEndian.Uint16(pointers[2*i:]))
		switch {
		case at+4 > len(page):
			err = errDamaged
		case kind == interiorPage:
			err = d.walk(binary.BigEndian.Uint32(page[at:]), depth+1, visit)
		default:
			err = d.cell(page[at:], visit)
		}
		if err != nil {
			return err
		}
	}
	if kind == interiorPage {
		return d.walk(binary.BigEndian.Uint32(header[8:]), depth+1, visit)
	}
	return nil
}

// cell reads a row, whose end may lie in a chain of overflow pages.
func (d *Database) cell(cell []byte, visit func(id int64, values []string)) error {
	length, cell := varint(cell)
	id, cell := varint(cell)
	if length < 0 || length > maxReadBytes {
		return errDamaged
	}
	d.budget -= length
	if d.budget < 0 {
		return errTooLarge
	}
	size := int(length)
	local := int(length)
	link := 0
	most := d.usable - 35
	least := (d.usable-12)*32/255 - 23
	if size > most {
		local = least + (size-least)%(d.usable-4)
		link = 4
		if local > most {
			local = least
		}
	}
	if local+link > len(cell) {
		return errDamaged
	}
	payload := cell[:local:local]
	for next := cell[local:]; len(payload) < size; {
		page, err := d.page(binary.BigEndian.Uint32(next))
		if err != nil {
			return err
		}
		payload = append(payload, page[4:min(len(page), 4+size-len(payload))]...)
		next = page
	}
	values, err := decodeRecord(payload)
	if err != nil {
		return err
	}
	visit(id, values)
	return nil
}
