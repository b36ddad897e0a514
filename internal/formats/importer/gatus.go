package importer

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"regexp"
	"slices"
	"strings"
	"time"

	"go.yaml.in/yaml/v3"

	"stillup/internal/domain/maintenance"
	"stillup/internal/domain/statuspage"
	"stillup/internal/lib/treesize"
)

const (
	// A parsed YAML document takes many times its size.
	maxYAMLBytes = 16 << 20
	// gatusTag lets one maintenance window cover all of a file's monitors.
	gatusTag = "gatus"
)

// unsetMark stands where a variable had no value, so that only what uses it is skipped.
var unsetMark = regexp.MustCompile(`UNSET__(\w*?)__UNSET`)

type gatusFile struct {
	Endpoints   []yaml.Node
	Services    []yaml.Node // Older versions of Gatus use this name for endpoints.
	External    []yaml.Node `yaml:"external-endpoints"`
	Suites      []struct{ Name string }
	Alerting    map[string]yaml.Node
	Maintenance *gatusWindow
	UI          struct{ Header string }
	Rest        map[string]yaml.Node `yaml:",inline"`
}

type gatusWindow struct {
	Enabled         *bool
	Start, Timezone string
	Duration        time.Duration
	Every           []string
}

type gatus struct {
	*builder
	providers  map[string]gatusProvider
	components []statuspage.Component
	tags       []string
}

func (b *builder) gatus(content string) error {
	b.Format = "a Gatus configuration"
	files, err := b.gatusFiles(content)
	if err != nil {
		return err
	}
	g := &gatus{builder: b, providers: map[string]gatusProvider{}}
	title := "Status"
	for _, file := range files {
		for _, name := range slices.Sorted(maps.Keys(file.Alerting)) {
			g.provider(name, new(file.Alerting[name]))
		}
		if file.Maintenance != nil {
			g.tags = []string{gatusTag}
			g.window(*file.Maintenance, maintenance.Spec{Title: "Maintenance", Tags: g.tags})
		}
		title = cmp.Or(file.UI.Header, title)
	}
	for _, file := range files {
		for _, node := range append(file.Endpoints, file.Services...) {
			g.endpoint(&node, false)
		}
		for _, node := range file.External {
			g.endpoint(&node, true)
		}
		for _, suite := range file.Suites {
			b.add(Item{Kind: KindMonitor, Name: suite.Name, Skipped: "Suites are not carried over; a monitor of type flow does the same."})
		}
		for _, key := range slices.Sorted(maps.Keys(file.Rest)) {
			b.note("The setting %s is not carried over.", key)
		}
	}
	if len(g.components) > 0 {
		item := &Item{Notes: []string{"It replaces the Gatus dashboard. Only your team can see it until you make it public."}}
		b.addPage(item, statuspage.Spec{Slug: "status", Title: title, Access: statuspage.Members, Components: g.components}, "gatus", title)
	}
	return nil
}

// gatusFiles accepts several documents, such as the concatenated files of a folder.
func (b *builder) gatusFiles(content string) (files []gatusFile, err error) {
	if len(content) > maxYAMLBytes {
		return nil, fmt.Errorf("is over %d MiB of YAML; split it", maxYAMLBytes>>20)
	}
	expanded := os.Expand(content, b.variable)
	if treesize.CrowdedYAML(expanded) {
		return nil, errors.New("holds too many values; split it")
	}
	decoder := yaml.NewDecoder(strings.NewReader(expanded))
	budget := 10_000 + 2*len(content)
	for {
		var root yaml.Node
		var file gatusFile
		err = decoder.Decode(&root)
		if errors.Is(err, io.EOF) {
			return files, nil
		}
		if err != nil {
			return nil, invalidGatusYAML(err)
		}
		withinLimits := walk(&root, 0, func(n *yaml.Node) bool {
			budget -= 1 + len(n.Value)/64 + mappingCost(n)
			return budget > 0
		})
		if !withinLimits {
			return nil, fmt.Errorf("nests deeper than %d levels, or has too many keys or aliases", maxDepth)
		}
		if err := root.Decode(&file); err != nil {
			return nil, invalidGatusYAML(err)
		}
		files = append(files, file)
	}
}

// mappingCost is the cost of the decoder's comparing each key of a mapping with every other.
func mappingCost(n *yaml.Node) int {
	if n.Kind != yaml.MappingNode {
		return 0
	}
	return len(n.Content) * len(n.Content) / 256
}

func invalidGatusYAML(err error) error {
	return fmt.Errorf("is not valid Gatus YAML: %s", yamlCause(err))
}

func yamlCause(err error) string {
	if mismatch, ok := errors.AsType[*yaml.TypeError](err); ok {
		return mismatch.Errors[0]
	}
	return strings.TrimPrefix(err.Error(), "yaml: ")
}

// variable looks up a variable. It hides Stillup's own, so that a file cannot read the importer's API key.
func (b *builder) variable(name string) string {
	if name == "$" {
		return name
	}
	if b.Lookup != nil && !strings.HasPrefix(name, "STILLUP_") {
		if value, set := b.Lookup(name); set {
			return value
		}
	}
	return "UNSET__" + name + "__UNSET"
}

// walk follows aliases, and is false if it is stopped or goes too deep.
func walk(n *yaml.Node, depth int, visit func(*yaml.Node) bool) bool {
	if depth > maxDepth || !visit(n) {
		return false
	}
	if n.Alias != nil && !walk(n.Alias, depth+1, visit) {
		return false
	}
	return !slices.ContainsFunc(n.Content, func(child *yaml.Node) bool { return !walk(child, depth+1, visit) })
}

// decodeYAML marks the item as skipped if it uses an unset variable or cannot be decoded.
func (item *Item) decodeYAML(node *yaml.Node, into any) {
	walk(node, 0, func(n *yaml.Node) bool {
		if unset := unsetMark.FindStringSubmatch(n.Value); unset != nil {
			item.skip("It needs the variable %s: set it and run stillup import, or write its value into the file.", unset[1])
		}
		return true
	})
	if err := node.Decode(into); err != nil {
		item.skip("It cannot be read: %s.", yamlCause(err))
	}
}

func (item *Item) leaveOut(prefix string, rest map[string]yaml.Node) {
	for _, key := range slices.Sorted(maps.Keys(rest)) {
		item.note("Its setting %s%s is not carried over.", prefix, key)
	}
}

func (g *gatus) window(written gatusWindow, spec maintenance.Spec) {
	item := &Item{}
	days := []string{"*"}
	if written.Enabled != nil && !*written.Enabled {
		item.skip("It is switched off.")
	}
	start, err := time.Parse("15:04", written.Start)
	if err != nil {
		item.skip("Its start %q is not a time such as 23:00.", written.Start)
	}
	for i, day := range written.Every {
		days = append(days[:i], day[:min(len(day), 3)])
	}
	spec.Schedule = fmt.Sprintf("%d %d * * %s", start.Minute(), start.Hour(), strings.Join(days, ","))
	spec.Timezone = written.Timezone
	spec.DurationMinutes = int(written.Duration.Minutes())
	spec.Unannounced = true
	g.addWindow(item, spec, "gatus", spec.Schedule, fmt.Sprint(spec.Monitors))
}
