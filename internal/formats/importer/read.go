package importer

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"
	"time"

	"github.com/tidwall/gjson"

	"stillup/internal/domain/cron"
	"stillup/internal/formats/importer/sqlite"
	"stillup/internal/lib/fault"
	"stillup/internal/lib/treesize"
)

// Limits of a file. A database may have any size, since only its settings are read.
const (
	MaxTextBytes = 64 << 20
	MaxItems     = 200_000
	maxDepth     = 32
)

// File is an open file, or bytes.
type File = sqlite.File

// Options are what a file does not say about itself.
type Options struct {
	// WAL is the kuma.db-wal that goes with a database, if there is one.
	WAL File
	// Encoding names the code page of text that is not Unicode.
	Encoding string
	// Timezone is that of the machine the file comes from.
	Timezone string
	// Lookup gives the variables that a Gatus file names.
	Lookup func(name string) (string, bool)
	Now    time.Time
}

var gatusKey = regexp.MustCompile(`(?m)^\s*["']?(endpoints|external-endpoints|services|suites|alerting)["']?\s*:(\s|$)`)

// Read detects the file's format and plans its import. Its errors are refusals of the field "file".
func Read(file File, options Options) (*Plan, error) {
	if _, err := cron.Zone(options.Timezone); err != nil {
		return nil, fault.Invalid("timezone", "%s", err)
	}
	b := newBuilder(options)
	err := b.read(file)
	switch {
	case err != nil:
		return nil, fault.Invalid("file", "%s", err)
	case len(b.Items) == 0:
		return nil, fault.Invalid("file", "was read as %s, but holds nothing to import", b.Format)
	case b.full():
		return nil, fault.Invalid("file", "%s", errTooMany)
	}
	return &b.Plan, nil
}

var errTooMany = fmt.Errorf("holds more than %d items; split it", MaxItems)

func (b *builder) read(file File) error {
	if sqlite.Is(file) {
		return b.kumaDatabase(file)
	}
	if file.Size() > MaxTextBytes {
		return fmt.Errorf("is over %d MiB; split it", MaxTextBytes>>20)
	}
	raw, err := io.ReadAll(io.NewSectionReader(file, 0, file.Size()))
	if err != nil {
		return fmt.Errorf("cannot be read: %w", err)
	}
	content, err := b.decode(raw)
	if err != nil {
		return err
	}
	trimmed := strings.TrimSpace(content)
	switch {
	case trimmed == "":
		return errors.New("is empty")
	case jsonStart.MatchString(trimmed):
		return b.json(content)
	case trimmed[0] == '<':
		return errors.New("is HTML or XML, perhaps an error page that was saved in place of the export")
	case gatusKey.MatchString(content):
		return b.gatus(content)
	case strings.Count(content, "\n") > 3*MaxItems:
		return fmt.Errorf("has more than %d lines; split it", 3*MaxItems)
	case isCrontab(content):
		b.crontab(content)
		return nil
	}
	return b.sheet(content)
}

// A list may also start with an IPv6 address in brackets.
var jsonStart = regexp.MustCompile(`^(\{|\[\s*([\[\]{"]|$))`)

// json accepts several documents in a row, such as the saved pages of an API's list.
func (b *builder) json(content string) error {
	if nestsTooDeep(content) {
		return fmt.Errorf("nests deeper than %d levels", maxDepth)
	}
	decoder := json.NewDecoder(strings.NewReader(content))
	for !b.full() {
		var raw json.RawMessage
		err := decoder.Decode(&raw)
		if errors.Is(err, io.EOF) {
			break
		}
		if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
			line := 1 + strings.Count(content[:min(int(syntax.Offset), len(content))], "\n")
			return fmt.Errorf("is not valid JSON on line %d: %w", line, err)
		}
		if err != nil {
			return errors.New("is JSON that breaks off; save it again")
		}
		if treesize.CrowdedJSON(raw) {
			return errors.New("holds too many values; split it")
		}
		if err := b.jsonDocument(content, gjson.ParseBytes(bytes.TrimSpace(raw))); err != nil {
			return err
		}
	}
	return nil
}

func (b *builder) jsonDocument(content string, document gjson.Result) error {
	top := recordOf(document)
	if list := cmp.Or(top["monitors"], top["data"]); list != "" && recordOf(gjson.Get(list, "0")).has("friendlyname") {
		b.uptimeRobot(top, gjson.Parse(list))
		return nil
	}
	switch {
	case top.has("monitorlist"):
		b.kumaBackup(top)
	case top.has("checks"):
		b.healthchecks(gjson.Parse(top["checks"]))
	case recordOf(document.Get("0")).has("grace"):
		b.healthchecks(document)
	case recordOf(document.Get("0")).has("friendlyname"):
		b.uptimeRobot(nil, document)
	case top.has("endpoints") && b.Format == "":
		return b.gatus(content)
	case top.has("error"):
		return fmt.Errorf("is an API's error rather than its list: %.200s", top["error"])
	case top["monitors"] != "[]" && top["data"] != "[]":
		return errors.New("is JSON, but not an Uptime Kuma backup, a list of Healthchecks' checks or a list of UptimeRobot's monitors")
	default:
		b.Format = formatUptimeRobot
	}
	return nil
}

func nestsTooDeep(content string) bool {
	depth := 0
	quoted := false
	for i := 0; i < len(content) && depth <= maxDepth; i++ {
		c := content[i]
		switch {
		case c == '"':
			quoted = !quoted
		case quoted && c == '\\':
			i++
		case !quoted && (c == '[' || c == '{'):
			depth++
		case !quoted && (c == ']' || c == '}'):
			depth--
		}
	}
	return depth > maxDepth
}
