package importer

import (
	"errors"
	"regexp"
	"strconv"
	"strings"

	"stillup/internal/lib/text"
)

var listed = regexp.MustCompile(`^(?:[-*•]\s+|\d+[.)]\s+)?["'<]?([^\s"<>]*?)["'>]?[,;]*(?:\s+#.*)?$`)

// list reads one URL per line.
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
			b.add(Item{Kind: KindMonitor, Name: "Line " + strconv.Itoa(number), Skipped: "The line must contain exactly one URL."})
			continue
		}
		b.row(record{"url": match[1]}, number)
	}
	if len(b.index) == 0 {
		return errors.New("is in no format that Stillup knows: a sheet needs a column named URL, and a list needs one URL per line")
	}
	return nil
}
