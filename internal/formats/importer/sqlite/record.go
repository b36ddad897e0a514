package sqlite

import (
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

const maxColumns = 2000

// varint is -1 where the bytes run out.
func varint(b []byte) (value int64, rest []byte) {
	for i, c := range b {
		if i == 8 {
			return value<<8 | int64(c), b[9:]
		}
		value = value<<7 | int64(c&0x7f)
		if c < 0x80 {
			return value, b[i+1:]
		}
	}
	return -1, nil
}

// widths are the bytes of each serial type below that of blobs.
var widths = [12]int64{0, 1, 2, 3, 4, 6, 8, 8}

func decodeRecord(payload []byte) (values []string, err error) {
	headerSize, rest := varint(payload)
	start := int64(len(payload) - len(rest))
	if headerSize < start || headerSize > int64(len(payload)) {
		return nil, errDamaged
	}
	for types, body := payload[start:headerSize], payload[headerSize:]; len(types) > 0; {
		var serial int64
		serial, types = varint(types)
		if serial < 0 || len(values) == maxColumns {
			return nil, errDamaged
		}
		width := (serial - 12) / 2
		if serial < 12 {
			width = widths[serial]
		}
		if width > int64(len(body)) {
			return nil, errDamaged
		}
		values = append(values, decodeValue(serial, body[:width]))
		body = body[width:]
	}
	return values, nil
}

func decodeValue(serial int64, raw []byte) string {
	switch {
	case serial == 8 || serial == 9:
		return strconv.FormatInt(serial-8, 10)
	case serial == 0 || serial > 9:
		return string(raw)
	}
	n := int64(int8(raw[0]))
	for _, c := range raw[1:] {
		n = n<<8 | int64(c)
	}
	if serial == 7 {
		return strconv.FormatFloat(math.Float64frombits(uint64(n)), 'f', -1, 64)
	}
	return strconv.FormatInt(n, 10)
}

type table struct {
	root       uint32
	definition string
}

type column struct {
	name, fallback string
	isRowID        bool
}

var (
	token       = regexp.MustCompile("--.*|/\\*(?s:.*?)\\*/|'(?:[^']|'')*'|\"[^\"]*\"|`[^`]*`|\\[[^\\]]*\\]|[(),]|[^\\s(),'\"`\\[]+")
	constraints = []string{"CONSTRAINT", "PRIMARY", "UNIQUE", "CHECK", "FOREIGN"}
)

// columns reads the CREATE TABLE statement, which is all that a file says about them.
func (t table) columns() (columns []column) {
	var words []string
	depth := 0
	for _, word := range token.FindAllString(t.definition, 50*maxColumns) {
		switch {
		case strings.HasPrefix(word, "--") || strings.HasPrefix(word, "/*"):
		case depth == 1 && (word == "," || word == ")"):
			if len(words) > 0 && !slices.Contains(constraints, strings.ToUpper(words[0])) && len(columns) < maxColumns {
				columns = append(columns, columnOf(words))
			}
			words = nil
		case word == "(":
			depth++
		case word == ")":
			depth--
		case depth > 0:
			words = append(words, word)
		}
	}
	return columns
}

func columnOf(words []string) column {
	parsed := column{name: strings.Trim(words[0], "'\"`[]")}
	for i, word := range words[:len(words)-1] {
		next := words[i+1]
		switch strings.ToUpper(word) {
		case "PRIMARY":
			parsed.isRowID = strings.EqualFold(words[1], "INTEGER")
		case "DEFAULT":
			if !strings.EqualFold(next, "NULL") && !strings.EqualFold(next, "ON") {
				parsed.fallback = strings.ReplaceAll(strings.Trim(next, `'"`), "''", "'")
			}
		}
	}
	return parsed
}
