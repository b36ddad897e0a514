package ui

import (
	"slices"
	"strconv"
	"strings"

	"stillup/internal/lib/fields"
)

// The names under which an Editor's buttons ask for the form again, changed.
const (
	AddRow    = "add_row"
	RemoveRow = "remove_row"
	PickType  = "pick_type"
	RunTest   = "run_test"
)

// Common returns the fields that most people need; Rare returns the others.
func Common(all []fields.Field) []fields.Field {
	return slices.DeleteFunc(slices.Clone(all), func(f fields.Field) bool { return f.Advanced })
}

// Rare returns the fields that are folded away.
func Rare(all []fields.Field) []fields.Field {
	return slices.DeleteFunc(slices.Clone(all), func(f fields.Field) bool { return !f.Advanced })
}

// Under returns the fields with their names below parent, so that those of several structs can share a list.
func Under(parent string, all []fields.Field) []fields.Field {
	all = slices.Clone(all)
	for i := range all {
		all[i].Name = parent + "." + all[i].Name
	}
	return all
}

// Faulty reports whether any of the fields has an error.
func (f Form) Faulty(all []fields.Field) bool {
	return slices.ContainsFunc(all, func(field fields.Field) bool { return f.Cause(field.Name) != "" })
}

func (f Form) filled(group string) bool {
	for name, values := range f.Values {
		if strings.HasPrefix(name, group+".") && strings.Join(values, "") != "" {
			return true
		}
	}
	return false
}

// own keeps only the error of a group itself, because its members show their own.
func (f Form) own(name string) Form {
	var own Form
	if cause := f.Errors.Cause(name); cause != "" {
		own.Errors.Add(name, "%s", cause)
	}
	return own
}

// joined shows a list, which has one value per item, in a single input.
func (f Form) joined(name, separator string) Form {
	f.Values = map[string][]string{name: {strings.Join(f.Values[name], separator)}}
	return f
}

// inputOf leaves required fields for the server to check, because browsers cannot point at an input that is folded away.
func inputOf(form Form, setting fields.Field) Field {
	f := Field{Name: setting.Name, Label: setting.Label, Hint: setting.Doc, Placeholder: setting.Placeholder, Autocomplete: "off"}
	f.Full = setting.Textarea || setting.Kind == fields.Map || setting.Kind == fields.Bool || strings.HasSuffix(setting.Name, "url")
	switch {
	case setting.Kind == fields.Map && f.Placeholder == "":
		f.Placeholder = "Name: value"
	case setting.Kind == fields.List && setting.Textarea:
		f.Hint += " Enter one per line."
	case setting.Kind == fields.List && setting.Enum == nil:
		f.Hint += " Separate them with commas."
	case setting.Secret && strings.HasSuffix(setting.Name, "password"):
		f.Type = "password"
		f.Autocomplete = "new-password"
	}
	if strings.Contains(form.Get(setting.Name), fields.Hidden) {
		f.Hint = "The stored secret is masked. Leave the asterisks in place to keep it."
	}
	if setting.Enum != nil && !setting.Required && setting.Kind != fields.List {
		f.Options = []Option{{Label: "Default"}}
	}
	for _, value := range setting.Enum {
		f.Options = append(f.Options, Option{Value: value, Label: choiceLabel(value)})
	}
	// The API may have stored a value that the menu lacks, which saving must keep.
	value := form.Get(setting.Name)
	unlisted := setting.Enum != nil && value != "" && !slices.Contains(setting.Enum, value)
	if unlisted {
		f.Options = append(f.Options, Option{Value: value, Label: value})
	}
	return f
}

var choiceLabels = map[string]string{
	"lt": "Less than", "gt": "Greater than", "not_contains": "Does not contain", "not_equals": "Does not equal",
	"duration_ms": "Duration (ms)", "json": "JSON", "ipv4": "IPv4", "ipv6": "IPv6", "tls": "TLS", "tcp": "TCP", "udp": "UDP",
	"smtp": "SMTP", "imap": "IMAP", "pop3": "POP3", "starttls": "STARTTLS", "sms": "SMS",
}

func choiceLabel(value string) string {
	if label, ok := choiceLabels[value]; ok {
		return label
	}
	words := strings.NewReplacer("_", " ", "monitor.", "", "incident.", "incident ", ".expiring", " expiring").Replace(value)
	return Sentence(words)
}

// Chosen returns the fields with no empty choice in their menus, for those whose first choice is the default.
func Chosen(all []fields.Field) []fields.Field {
	all = slices.Clone(all)
	for i := range all {
		all[i].Required = all[i].Required || all[i].Enum != nil
	}
	return all
}

func rowName(name string, number int) string { return name + "." + strconv.Itoa(number) }

func isShort(rows fields.Field) bool { return len(rows.Fields) <= 4 }

// rowFields drops the hints of a short row, whose labels say enough.
func rowFields(setting fields.Field, number int) []fields.Field {
	members := Under(rowName(setting.Name, number), Chosen(setting.Fields))
	if isShort(setting) {
		for i := range members {
			members[i].Doc = ""
		}
	}
	return members
}

func singular(label string) string { return strings.ToLower(strings.TrimSuffix(label, "s")) }
