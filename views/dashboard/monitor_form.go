package dashboard

import (
	"cmp"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"stillup/internal/domain/monitor"
	"stillup/internal/lib/fields"
	"stillup/internal/probe"
	"stillup/views/ui"
)

// MonitorFields describes every input that a monitor's form can have.
var MonitorFields = fields.Of(reflect.TypeFor[monitor.Spec]())

// ChannelsShown is sent by a form that offered channels, since unticked boxes send nothing.
const ChannelsShown = "channels_shown"

// MonitorForm is the page that makes or edits a monitor.
type MonitorForm struct {
	ui.Form
	Title, Action, Back string
	Editing             bool // a saved monitor keeps its type
	Type                probe.Type
	Channels            []ui.Option
	Locations           []ui.Option
	Parents             []ui.Option // monitors that this one may depend on
	Test                *monitor.Result
}

// sections is where the form puts each field.
type sections struct{ main, check, rare []fields.Field }

// sections places a field that it does not know by whether it is rare, so that a
// new setting or type needs no change here.
func (f MonitorForm) sections() (s sections) {
	var assertions, timeout []fields.Field
	for _, d := range ui.Chosen(MonitorFields) {
		_, isOptions := probe.TypeNamed(d.Name)
		switch {
		case d.Name == f.Type.Name:
			s.check = ui.Under(d.Name, ui.Chosen(d.Fields))
		case isOptions, slices.Contains([]string{"type", "target", "heartbeat", "paused", "channels", "depends_on", "locations", "quorum"}, d.Name):
		case d.Name == "assertions":
			assertions = f.assertions(d)
		case d.Name == "timeout_seconds":
			timeout = []fields.Field{d}
		case d.Advanced:
			s.rare = append(s.rare, d)
		case d.Name == "interval_seconds":
			d.Placeholder = strconv.Itoa(f.Type.DefaultIntervalSeconds)
			d.Doc = "Time between checks."
			s.main = append(s.main, d)
		default:
			s.main = append(s.main, d)
		}
	}
	if f.isHeartbeat() {
		return s.forHeartbeat()
	}
	s.main = append(s.main, timeout...)
	s.check = append(s.check, assertions...)
	return s
}

// assertions offers only the sources that apply to the type.
func (f MonitorForm) assertions(d fields.Field) []fields.Field {
	if len(f.Type.Sources) == 0 {
		return nil
	}
	d.Fields = slices.Clone(d.Fields)
	for i := range d.Fields {
		if d.Fields[i].Name == "source" {
			d.Fields[i].Enum = f.Type.Sources
		}
	}
	return []fields.Field{d}
}

func (f MonitorForm) target() ui.Field {
	return ui.Field{
		Name:         "target",
		Label:        cmp.Or(f.Type.TargetLabel, "Target"),
		Placeholder:  f.Type.TargetPlaceholder,
		Autocomplete: "off",
		Autofocus:    f.Get("target") == "" && f.Test == nil,
	}
}

func monitorKinds() []ui.Kind {
	var kinds []ui.Kind
	for _, t := range MonitorTypes() {
		kinds = append(kinds, ui.Kind{Name: t.Name, Label: t.Label, Icon: monitorIcon(t.Name), Doc: t.Doc})
	}
	return kinds
}

// backLabel names where a form leads back to: its list, or the page of one thing in it.
func backLabel(path, thing string) string {
	if strings.Count(path, "/") == 1 {
		return thing + "s"
	}
	return thing
}
