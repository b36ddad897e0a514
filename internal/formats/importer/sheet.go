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

// columns lists the headings of each column, folded, the most specific first.
var columns = map[string][]string{
	"url": {
		"url", "urls", "urlip", "monitorurl", "websiteurl", "siteurl", "uri",
		"target", "endpoint", "link", "address", "website", "site", "hostname", "host", "domain", "ip",
	},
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
			if err != nil {
				break
			}
			isData := slices.ContainsFunc(cells, func(cell string) bool { return strings.Contains(cell, "://") })
			if isData && best.at != nil {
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
			_, hasURL := at["url"]
			better := len(at) > len(best.at) || (len(at) == len(best.at) && len(cells) > len(best.cells))
			if hasURL && better {
				best = header{comma: comma, row: row, cells: cells, at: at}
			}
		}
	}
	return best
}

func (b *builder) sheet(content string) error {
	head := findHeader(content)
	if head.at == nil {
		return b.list(content)
	}
	b.Format = "a sheet"
	robot, err := b.checkHeader(head)
	if err != nil {
		return err
	}
	for line := range strings.Lines(content) {
		if strings.Count(line, string(head.comma)) > maxCells {
			return fmt.Errorf("has a row of more than %d cells", maxCells)
		}
	}
	rows := newRows(content, head.comma)
	for row := 0; !b.full(); row++ {
		cells, err := rows.Read()
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return fmt.Errorf("is not valid CSV: %w", err)
		}
		line, _ := rows.FieldPos(0)
		if head.hasRunawayQuote(cells) {
			return fmt.Errorf("has a quote on line %d that is not closed, or a line break within a URL", line)
		}
		isBlank := text.Line(strings.Join(cells, "")) == ""
		isComment := len(cells) == 1 && strings.HasPrefix(cells[0], "#")
		if row <= head.row || isBlank || isComment || slices.Equal(cells, head.cells) {
			continue
		}
		if len(cells) > len(head.cells) && text.Line(strings.Join(cells[len(head.cells):], "")) != "" {
			b.add(Item{
				Kind:    KindMonitor,
				Name:    "Line " + strconv.Itoa(line),
				Skipped: fmt.Sprintf("It has more cells than the header; put quotes around a cell that holds %q.", head.comma),
			})
		} else if robot {
			b.robotMonitor(head.byHeading(cells))
		} else {
			b.row(head.byColumn(cells), line)
		}
	}
	return nil
}

// hasRunawayQuote detects a quote that was not closed, and so took in the following lines.
func (h header) hasRunawayQuote(cells []string) bool {
	urlColumn := h.at["url"]
	if urlColumn < len(cells) && strings.Contains(strings.TrimSpace(cells[urlColumn]), "\n") {
		return true
	}
	return len(cells) < len(h.cells) && strings.Count(cells[len(cells)-1], "\n") > 1
}

func (b *builder) checkHeader(head header) (robot bool, err error) {
	if len(head.cells) > maxColumns {
		return false, fmt.Errorf("has more than %d columns", maxColumns)
	}
	headings := head.byHeading(head.cells)
	robot = headings.has("friendlyname") && headings.has("type") && headings.has("keywordtype")
	used := map[int]bool{}
	for _, i := range head.at {
		used[i] = true
	}
	for i, cell := range head.cells {
		if i != head.at["url"] && fold(cell) == fold(head.cells[head.at["url"]]) {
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
	row := record{}
	for column, i := range h.at {
		if i < len(cells) {
			row[column] = strings.TrimSpace(cells[i])
		}
	}
	return row
}

// schemes gives the type of check for a URL's scheme, and for the words that other products use.
var schemes = map[string]string{
	"https": "http", "keyword": "http", "ping": "icmp", "port": "tcp", "ssl": "tls", "ws": "websocket", "wss": "websocket",
	"postgresql": "postgres", "rediss": "redis", "smtps": "smtp", "grpcs": "grpc",
}

func (b *builder) row(cells record, line int) {
	kind := fold(cells["type"])
	target := cells["url"]
	scheme, rest, isURL := strings.Cut(target, "://")
	scheme = strings.ToLower(scheme)
	if isURL && kind == "" {
		kind = scheme
	}
	if scheme == "ping" || scheme == "icmp" {
		target = rest
	}
	if cells["port"] != "" && !isURL {
		target = hostPort(target, strings.TrimSuffix(cells["port"], ".0"))
		kind = cmp.Or(kind, "tcp")
	}
	item, spec := newMonitor(cells["name"], cmp.Or(schemes[kind], kind, "http"), target)
	item.Name = cmp.Or(cells["name"], "Line "+strconv.Itoa(line))
	if !isURL && !strings.ContainsAny(target, ".:") && target != "localhost" {
		item.skip("It has no URL or full host name.")
	}
	spec.IntervalSeconds = cmp.Or(item.seconds("interval", cells["interval"], time.Second),
		item.seconds("interval", cells["minutes"], time.Minute))
	spec.TimeoutSeconds = item.seconds("timeout", cells["timeout"], time.Second)
	spec.Tags = strings.FieldsFunc(cells["tags"], func(r rune) bool { return strings.ContainsRune(",;|", r) })
	spec.Paused = slices.Contains([]string{"1", "true", "yes", "y", "x", "paused"}, fold(cells["paused"]))
	if !spec.Paused &&
		!slices.Contains([]string{"", "0", "false", "no", "n"}, fold(cells["paused"])) {
		item.skip("Its cell under paused, %q, is neither yes nor no.", cells["paused"])
	}
	if cells["keyword"] != "" {
		spec.Assertions = []checkspec.Assertion{keyword(cells["keyword"], false)}
	}
	if spec.Type == "http" {
		codes := strings.FieldsFunc(strings.TrimSuffix(cells["code"], ".0"), func(r rune) bool { return r == ',' || r == ';' })
		spec.HTTP = &checkspec.HTTP{Method: cells["method"], AcceptedStatus: codes}
	}
	b.addMonitor(item)
}

var (
	// Three digits after a separator could be thousands or a fraction, so they do not match.
	amount = regexp.MustCompile(`^(\d{1,9}(?:[.,]\d{1,2})?)\s*([a-z]*)$`)
	units  = map[string]time.Duration{
		"s": time.Second, "sec": time.Second, "second": time.Second, "m": time.Minute, "min": time.Minute, "minute": time.Minute,
		"h": time.Hour, "hour": time.Hour, "d": 24 * time.Hour, "day": 24 * time.Hour, "ms": time.Millisecond,
	}
)

func (item *Item) seconds(what, cell string, unit time.Duration) int {
	if cell == "" {
		return 0
	}
	match := amount.FindStringSubmatch(strings.ToLower(text.Line(cell)))
	if match != nil && match[2] != "" {
		unit = cmp.Or(units[match[2]], units[strings.TrimSuffix(match[2], "s")])
	}
	if match == nil || unit == 0 {
		item.skip("Its %s %q is unclear; write it like 90 or 5m.", what, cell)
		return 0
	}
	n, _ := strconv.ParseFloat(strings.Replace(match[1], ",", ".", 1), 64)
	return int(min(math.Ceil(n*unit.Seconds()), math.MaxInt32))
}
