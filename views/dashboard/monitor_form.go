package dashboard

import (
	"cmp"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"stillup/internal/domain/checkspec"
	"stillup/internal/domain/monitor"
	"stillup/internal/lib/fields"
	"stillup/views/ui"
)

// MonitorFields describes every input that a monitor's form can have.
var MonitorFields = fields.Of(reflect.TypeFor[monitor.Spec]())

// ChannelsShown is sent by a form that offered channels, since unticked boxes send nothing.
const ChannelsShown = "channels_shown"

// MonitorForm is the page that creates or edits a monitor.
type MonitorForm struct {
	ui.Form
	Title, Action, Back string
	Editing             bool // a saved monitor keeps its type
	Type                checkspec.Type
	Channels            []ui.Option
	Locations           []ui.Option
	Parents             []ui.Option // monitors that this one may depend on
	Test                *monitor.Result
}

// placedElsewhere are the fields that the template draws itself, or leaves out.
var placedElsewhere = []string{"type", "target", "heartbeat", "paused", "channels", "depends_on", "locations", "quorum"}

// sections is where the form puts each field.
type sections struct{ main, check, rare []fields.Field }

// sections places a field that it does not know by whether it is rare, so that a
// new setting or type needs no change here.
func (f MonitorForm) sections() (s sections) {
	var assertions, timeout []fields.Field
	for _, field := range ui.Chosen(MonitorFields) {
		_, belongsToAType := checkspec.TypeNamed(field.Name)
		switch {
		case field.Name == f.Type.Name:
			s.check = ui.Under(field.Name, ui.Chosen(field.Fields))
		case belongsToAType, slices.Contains(placedElsewhere, field.Name):
			continue
		case field.Name == "assertions":
			assertions = f.assertions(field)
		case field.Name == "timeout_seconds":
			timeout = []fields.Field{field}
		case field.Advanced:
			s.rare = append(s.rare, field)
		case field.Name == "interval_seconds":
			field.Placeholder = strconv.Itoa(f.Type.DefaultIntervalSeconds)
			field.Doc = "The time between checks."
			s.main = append(s.main, field)
		default:
			s.main = append(s.main, field)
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
func (f MonitorForm) assertions(field fields.Field) []fields.Field {
	if len(f.Type.Sources) == 0 {
		return nil
	}
	field.Fields = slices.Clone(field.Fields)
	for i := range field.Fields {
		if field.Fields[i].Name == "source" {
			field.Fields[i].Enum = f.Type.Sources
		}
	}
	return []fields.Field{field}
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
