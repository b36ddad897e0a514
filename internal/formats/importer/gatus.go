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
	Services    []yaml.Node // what endpoints were once called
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
		it := &Item{Notes: []string{"It stands for the Gatus dashboard. Only your team can see it until you make it public."}}
		b.addPage(it, statuspage.Spec{Slug: "status", Title: title, Access: statuspage.Members, Components: g.components}, "gatus", title)
	}
	return nil
}

// gatusFiles takes several documents, as joining the files of a folder gives.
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
		if err == nil && !walk(&root, 0, func(n *yaml.Node) bool {
			budget -= 1 + len(n.Value)/64 + crowding(n)
			return budget > 0
		}) {
			return nil, fmt.Errorf("nests deeper than %d levels, or has too many keys or aliases", maxDepth)
		}
		if err == nil {
			err = root.Decode(&file)
		}
		if err != nil {
			return nil, fmt.Errorf("is not valid Gatus YAML: %s", yamlCause(err))
		}
		files = append(files, file)
	}
}

// crowding is the cost of the decoder's comparing each key of a mapping with every other.
func crowding(n *yaml.Node) int {
	if n.Kind != yaml.MappingNode {
		return 0
	}
	return len(n.Content) * len(n.Content) / 256
}

func yamlCause(err error) string {
	if mismatch, ok := errors.AsType[*yaml.TypeError](err); ok {
		return mismatch.Errors[0]
	}
	return strings.TrimPrefix(err.Error(), "yaml: ")
}

// variable keeps the importer's own key from a file that names it.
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
	if depth > maxDepth || !visit(n) || n.Alias != nil && !walk(n.Alias, depth+1, visit) {
		return false
	}
	return !slices.ContainsFunc(n.Content, func(child *yaml.Node) bool { return !walk(child, depth+1, visit) })
}

// decodeYAML gives the reason, if any, for which the item is to be skipped.
func (it *Item) decodeYAML(node *yaml.Node, into any) {
	walk(node, 0, func(n *yaml.Node) bool {
		if unset := unsetMark.FindStringSubmatch(n.Value); unset != nil {
			it.skip("It needs the variable %s: set it and run stillup import, or write its value into the file.", unset[1])
		}
		return true
	})
	if err := node.Decode(into); err != nil {
		it.skip("It cannot be read: %s.", yamlCause(err))
	}
}

func (it *Item) leaveOut(prefix string, rest map[string]yaml.Node) {
	for _, key := range slices.Sorted(maps.Keys(rest)) {
		it.note("Its setting %s%s is not carried over.", prefix, key)
	}
}

func (g *gatus) window(w gatusWindow, spec maintenance.Spec) {
	it := &Item{}
	days := []string{"*"}
	if w.Enabled != nil && !*w.Enabled {
		it.skip("It is switched off.")
	}
	start, err := time.Parse("15:04", w.Start)
	if err != nil {
		it.skip("Its start %q is not like 23:00.", w.Start)
	}
	for i, day := range w.Every {
		days = append(days[:i], day[:min(len(day), 3)])
	}
	spec.Schedule = fmt.Sprintf("%d %d * * %s", start.Minute(), start.Hour(), strings.Join(days, ","))
	spec.Timezone = w.Timezone
	spec.DurationMinutes = int(w.Duration.Minutes())
	spec.Unannounced = true
	g.addWindow(it, spec, "gatus", spec.Schedule, fmt.Sprint(spec.Monitors))
}
