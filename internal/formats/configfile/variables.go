package configfile

import (
	"errors"
	"maps"
	"net/url"
	"regexp"
	"slices"
	"strings"

	"stillup/internal/lib/fields"
)

var (
	// A dollar stands for itself unless a brace or another dollar follows.
	dollar       = regexp.MustCompile(`\$\$|\$\{([A-Za-z_][A-Za-z0-9_]*)\}|\$\{`)
	notInName    = regexp.MustCompile(`[^A-Z0-9]+`)
	afterUser    = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9+.-]*://[^/?#:]*:$`)
	afterQuery   = regexp.MustCompile(`[?&]([^=&]+)=$`)
	errBadDollar = errors.New("has a ${ that starts no variable; write ${NAME}, or $${ for the characters themselves")
	errTooLong   = errors.New("is too long once its variables are filled in")
)

const (
	maxValueBytes = 256 << 10
	maxPerValue   = 100
)

// Variables lists the variables that a file uses.
func Variables(root *Node) []string {
	names := map[string]bool{}
	root.Walk(func(_ string, n *Node) {
		for _, match := range dollar.FindAllStringSubmatch(n.Text, -1) {
			names[match[1]] = true
		}
	})
	delete(names, "")
	return slices.Sorted(maps.Keys(names))
}

// UsesVariables reports whether the node or any below it may hold one.
func (n *Node) UsesVariables() bool {
	return strings.Contains(n.Text, "${") || slices.ContainsFunc(n.Children, (*Node).UsesVariables)
}

// unsetError names a variable that has no value and no stored secret to stand for.
type unsetError string

func (e unsetError) Error() string { return "needs the variable " + string(e) + ", which is not set" }

// expand fills in variables. One that is unset or empty stands for the secret at the same place in stored.
func expand(template string, values map[string]string, stored *Node) (string, error) {
	if !strings.Contains(template, "$") {
		return template, nil
	}
	var out strings.Builder
	done := 0
	used := 0
	for _, at := range dollar.FindAllStringSubmatchIndex(template, -1) {
		out.WriteString(template[done:at[0]])
		done = at[1]
		if template[at[0]:done] == "$$" {
			out.WriteByte('$')
			continue
		}
		if at[2] < 0 {
			return "", errBadDollar
		}
		used++
		if used > maxPerValue {
			return "", errTooLong
		}
		name := template[at[2]:at[3]]
		label := labelAt(template, at[0], at[1])
		value := values[name]
		if value != "" && label == passwordLabel {
			value = strings.TrimPrefix(url.UserPassword("", value).String(), ":")
		}
		if value == "" {
			value = kept(stored, label)
			if value == "" {
				return "", unsetError(name)
			}
		}
		out.WriteString(value)
		if out.Len() > maxValueBytes {
			return "", errTooLong
		}
	}
	return out.String() + template[done:], nil
}

// labelAt is the label that a secret at this place in a text would have.
func labelAt(template string, start, end int) string {
	before := template[max(start-1024, 0):start]
	if start == 0 && end == len(template) {
		return ""
	}
	if afterUser.MatchString(before) && strings.HasPrefix(template[end:], "@") {
		return passwordLabel
	}
	if match := afterQuery.FindStringSubmatch(before); match != nil {
		return "?" + match[1]
	}
	return "part"
}

// kept returns what an unset variable stands for. For a secret that the services mask, it returns
// the mask, so that their own rules decide whether the stored secret may be kept.
func kept(stored *Node, label string) string {
	if stored == nil {
		return ""
	}
	i := slices.IndexFunc(stored.secrets, func(s secret) bool { return s.label == label })
	switch {
	case i < 0:
		return ""
	case strings.HasPrefix(label, "?"):
		return stored.Text[stored.secrets[i].start:stored.secrets[i].end]
	}
	return fields.Hidden
}

// Conceal makes an item's node fit for a file: dollars are escaped, and each secret
// becomes a variable named for its place, such as ${CHANNEL_OPS_URL}.
func Conceal(section string, item Item, taken Names) {
	noun, _, _ := strings.Cut(Noun(section), " window")
	item.Node.Walk(func(path string, node *Node) {
		if len(node.secrets) == 0 && !strings.Contains(node.Text, "${") && !strings.Contains(node.Text, "$$") {
			return
		}
		escape := func(plain string) string { return strings.ReplaceAll(plain, "$", "$$") }
		node.Text = node.rewrite(escape, func(s secret) string {
			place := strings.Join([]string{noun, item.Key, strings.TrimPrefix(path, "config."), s.label}, "_")
			name := strings.Trim(notInName.ReplaceAllString(strings.ToUpper(place), "_"), "_")
			return "${" + taken.Take(name, "_") + "}"
		})
		node.secrets = nil
	})
}

func (n *Node) rewrite(plain func(string) string, hide func(secret) string) string {
	var out strings.Builder
	done := 0
	for _, s := range n.secrets {
		out.WriteString(plain(n.Text[done:s.start]) + hide(s))
		done = s.end
	}
	return out.String() + plain(n.Text[done:])
}
