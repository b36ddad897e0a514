package importer

import (
	"cmp"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"stillup/internal/domain/checkspec"
	"stillup/internal/lib/text"
)

const (
	maxTitleRows = 20
	maxColumns   = 200
	maxHeadBytes = 256 << 10
	maxCells     = 20_000 // Excel has 16,384 columns
)

// columns lists the headings of each column, folded, the most telling first.
var columns = map[string][]string{
	"url":      {"url", "urls", "urlip", "monitorurl", "websiteurl", "siteurl", "uri", "target", "endpoint", "link", "address", "website", "site", "hostname", "host", "domain", "ip"},
	"name":     {"name", "friendlyname", "monitorname", "sitename", "title", "label", "monitor", "service"},
	"interval": {"interval", "intervalseconds", "intervals", "intervalsec", "checkinterval", "frequency"},
	"minutes":  {"intervalminutes", "intervalmin"},
	"timeout":  {"timeout", "timeoutseconds", "timeouts"},
	"tags":     {"tags", "tag", "group"},
	"code":     {"expectedstatus", "acceptedstatus", "statuscode"},
	"type":     {"type"}, "port": {"port"}, "method": {"method"}, "keyword": {"keyword"}, "paused": {"paused"},
}

// header is where a sheet's columns are.
type header struct {
	comma rune
	row   int
	cells []string
	at    map[string]int
}

func newRows(content string, comma rune) *csv.Reader {
	rows := csv.NewReader(strings.NewReader(content))
	rows.Comma = comma
	rows.FieldsPerRecord = -1
	rows.LazyQuotes = true
	rows.TrimLeadingSpace = comma != '\t'
	return rows
}

// findHeader looks past a title for the row that names the most columns, a URL's among them.
func findHeader(content string) (best header) {
	for _, comma := range ",;\t|" {
		rows := newRows(content[:min(len(content), maxHeadBytes)], comma)
		for row := range maxTitleRows {
			cells, err := rows.Read()
			if err != nil || slices.ContainsFunc(cells, func(cell string) bool { return strings.Contains(cell, "://") }) && best.at != nil {
				break
			}
			folded := make([]string, len(cells))
			at := map[string]int{}
			for i, cell := range cells {
				if !strings.ContainsAny(cell, ".#") { // site.name is a host, and "# URLs" a comment
					folded[i] = fold(cell)
				}
			}
			for column, headings := range columns {
				for _, heading := range slices.Backward(headings) {
					if i := slices.Index(folded, heading); i >= 0 {
						at[column] = i
					}
				}
			}
			if _, found := at["url"]; found && (len(at) > len(best.at) || len(at) == len(best.at) && len(cells) > len(best.cells)) {
				best = header{comma: comma, row: row, cells: cells, at: at}
			}
		}
	}
	return best
}

func (b *builder) sheet(content string) error {
	h := findHeader(content)
	if h.at == nil {
		return b.list(content)
	}
	b.Format = "a sheet"
	robot, err := b.checkHeader(h)
	if err != nil {
		return err
	}
	for line := range strings.Lines(content) {
		if strings.Count(line, string(h.comma)) > maxCells {
			return fmt.Errorf("has a row of more than %d cells", maxCells)
		}
	}
	rows := newRows(content, h.comma)
	for row := 0; !b.full(); row++ {
		cells, err := rows.Read()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return fmt.Errorf("is not valid CSV: %w", err)
		}
		line, _ := rows.FieldPos(0)
		if url := h.at["url"]; url < len(cells) && strings.Contains(strings.TrimSpace(cells[url]), "\n") || len(cells) < len(h.cells) && strings.Count(cells[len(cells)-1], "\n") > 1 {
			return fmt.Errorf("has a quote on line %d that is not closed, or a line break within a URL", line)
		}
		if row <= h.row || text.Line(strings.Join(cells, "")) == "" || slices.Equal(cells, h.cells) || len(cells) == 1 && strings.HasPrefix(cells[0], "#") {
			continue
		}
		if len(cells) > len(h.cells) && text.Line(strings.Join(cells[len(h.cells):], "")) != "" {
			b.add(Item{
				Kind:    KindMonitor,
				Name:    "Line " + strconv.Itoa(line),
				Skipped: fmt.Sprintf("It has more cells than the header; put quotes around a cell that holds %q.", h.comma),
			})
		} else if robot {
			b.robotMonitor(h.byHeading(cells))
		} else {
			b.row(h.byColumn(cells), line)
		}
	}
	return nil
}

func (b *builder) checkHeader(h header) (robot bool, err error) {
	if len(h.cells) > maxColumns {
		return false, fmt.Errorf("has more than %d columns", maxColumns)
	}
	headings := h.byHeading(h.cells)
	robot = headings.has("friendlyname") && headings.has("type") && headings.has("keywordtype")
	used := map[int]bool{}
	for _, i := range h.at {
		used[i] = true
	}
	for i, cell := range h.cells {
		if i != h.at["url"] && fold(cell) == fold(h.cells[h.at["url"]]) {
			return false, fmt.Errorf("has two columns named %q; rename the one that is not to be checked", text.Line(cell))
		}
		if !robot && !used[i] && fold(cell) != "" {
			b.note("The column %q is not carried over.", text.Line(cell))
		}
	}
	return robot, nil
}

func (h header) byHeading(cells []string) record {
	r := record{}
	for i, cell := range cells[:min(len(cells), len(h.cells))] {
		r[fold(h.cells[i])] = strings.TrimSpace(cell)
	}
	return r
}

func (h header) byColumn(cells []string) record {
	r := record{}
	for column, i := range h.at {
		if i < len(cells) {
			r[column] = strings.TrimSpace(cells[i])
		}
	}
	return r
}

// schemes gives the type of check for a URL's scheme, and for the words that other products use.
var schemes = map[string]string{
	"https": "http", "keyword": "http", "ping": "icmp", "port": "tcp", "ssl": "tls", "ws": "websocket", "wss": "websocket",
	"postgresql": "postgres", "rediss": "redis", "smtps": "smtp", "grpcs": "grpc",
}

func (b *builder) row(r record, line int) {
	kind := fold(r["type"])
	target := r["url"]
	scheme, rest, isURL := strings.Cut(target, "://")
	scheme = strings.ToLower(scheme)
	if isURL && kind == "" {
		kind = scheme
	}
	if scheme == "ping" || scheme == "icmp" {
		target = rest
	}
	if r["port"] != "" && !isURL {
		target = hostPort(target, strings.TrimSuffix(r["port"], ".0"))
		kind = cmp.Or(kind, "tcp")
	}
	it, spec := newMonitor(r["name"], cmp.Or(schemes[kind], kind, "http"), target)
	it.Name = cmp.Or(r["name"], "Line "+strconv.Itoa(line))
	if !isURL && !strings.ContainsAny(target, ".:") && target != "localhost" {
		it.skip("It has no URL or full host name.")
	}
	spec.IntervalSeconds = cmp.Or(it.seconds("interval", r["interval"], time.Second), it.seconds("interval", r["minutes"], time.Minute))
	spec.TimeoutSeconds = it.seconds("timeout", r["timeout"], time.Second)
	spec.Tags = strings.FieldsFunc(r["tags"], func(r rune) bool { return strings.ContainsRune(",;|", r) })
	spec.Paused = slices.Contains([]string{"1", "true", "yes", "y", "x", "paused"}, fold(r["paused"]))
	if !spec.Paused &&
		!slices.Contains([]string{"", "0", "false", "no", "n"}, fold(r["paused"])) {
		it.skip("Its cell under paused, %q, is neither yes nor no.", r["paused"])
	}
	if r["keyword"] != "" {
		spec.Assertions = []checkspec.Assertion{keyword(r["keyword"], false)}
	}
	if spec.Type == "http" {
		spec.HTTP = &checkspec.HTTP{Method: r["method"], AcceptedStatus: strings.FieldsFunc(strings.TrimSuffix(r["code"], ".0"), func(r rune) bool { return r == ',' || r == ';' })}
	}
	b.addMonitor(it)
}

var (
	// Three digits after a mark could be thousands or a fraction, so they do not match.
	amount = regexp.MustCompile(`^(\d{1,9}(?:[.,]\d{1,2})?)\s*([a-z]*)$`)
	units  = map[string]time.Duration{
		"s": time.Second, "sec": time.Second, "second": time.Second, "m": time.Minute, "min": time.Minute, "minute": time.Minute,
		"h": time.Hour, "hour": time.Hour, "d": 24 * time.Hour, "day": 24 * time.Hour, "ms": time.Millisecond,
	}
)

func (it *Item) seconds(what, cell string, unit time.Duration) int {
	if cell == "" {
		return 0
	}
	match := amount.FindStringSubmatch(strings.ToLower(text.Line(cell)))
	if match != nil && match[2] != "" {
		unit = cmp.Or(units[match[2]], units[strings.TrimSuffix(match[2], "s")])
	}
	if match == nil || unit == 0 {
		it.skip("Its %s %q is unclear; write it like 90 or 5m.", what, cell)
		return 0
	}
	n, _ := strconv.ParseFloat(strings.Replace(match[1], ",", ".", 1), 64)
	return int(min(math.Ceil(n*unit.Seconds()), math.MaxInt32))
}

var listed = regexp.MustCompile(`^(?:[-*•]\s+|\d+[.)]\s+)?["'<]?([^\s"<>]*?)["'>]?[,;]*(?:\s+#.*)?$`)

// list reads a URL a line.
func (b *builder) list(content string) error {
	b.Format = "a list of URLs"
	number := 0
	for line := range strings.Lines(content) {
		number++
		if b.full() {
			return errTooMany
		}
		line = text.Line(line)
		if strings.Trim(line, ",;") == "" || line[0] == '#' {
			continue
		}
		match := listed.FindStringSubmatch(line)
		if match == nil || strings.Count(strings.Split(line, "?")[0], "://") > 1 {
			b.add(Item{Kind: KindMonitor, Name: "Line " + strconv.Itoa(number), Skipped: "It is not one URL alone."})
			continue
		}
		b.row(record{"url": match[1]}, number)
	}
	if len(b.index) == 0 {
		return errors.New("is in no format that Stillup knows: a sheet needs a column named URL, and a list needs one URL a line")
	}
	return nil
}
