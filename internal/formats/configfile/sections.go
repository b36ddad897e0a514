package configfile

import (
	"fmt"
	"hash/crc32"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// The sections of a file.
const (
	Channels    = "channels"
	Monitors    = "monitors"
	StatusPages = "status_pages"
	Maintenance = "maintenance"
	Rotations   = "rotations"
	Policies    = "policies"
	// People is not a section, but is referred to like one, by email address.
	People = "people"
)

const (
	keyField      = "key"
	keyPattern    = `^[a-z0-9][a-z0-9_-]{0,99}$`
	maxDerivedKey = 80
	// ownPrefix starts the top-level names that are the user's, to hold anchors.
	ownPrefix = "x-"
)

var (
	sections = []string{Channels, Monitors, StatusPages, Maintenance, Rotations, Policies}
	validKey = regexp.MustCompile(keyPattern)

	nouns = map[string]string{
		Channels: "channel", Monitors: "monitor", StatusPages: "status page", Maintenance: "maintenance window",
		Rotations: "rotation", Policies: "policy", People: "member",
	}
)

// Noun is what one item of a section is called.
func Noun(section string) string { return nouns[section] }

// Item is one entry of a section.
type Item struct {
	Key string
	// Node is its fields, without the key.
	Node *Node
}

// CheckSections names what is wrong at the top level of a file.
func CheckSections(root *Node) (bad Problems) {
	for _, section := range root.Children {
		switch {
		case strings.HasPrefix(section.Name, ownPrefix):
		case !slices.Contains(sections, section.Name):
			bad.Add(section.Line, section.Name, "is not a section; they are %s", strings.Join(sections, ", "))
		case section.Kind != List:
			bad.Add(section.Line, section.Name, "must be a list, each item starting with a hyphen")
		}
	}
	return bad
}

// Items reads a section. An item without a key gets the one that follows from its name.
func Items(section *Node, nameOf func(*Node) string, bad *Problems) (items []Item) {
	lines := map[string]int{}
	for i, entry := range section.Children {
		place := fmt.Sprint(section.Name, ".", i)
		if entry.Kind != Map {
			bad.Add(entry.Line, place, "must be a set of fields, such as name: Example")
			continue
		}
		item := Item{Node: &Node{Kind: Map, Line: entry.Line}}
		line := entry.Line
		item.Node.Children = slices.DeleteFunc(slices.Clone(entry.Children), func(c *Node) bool { return c.Name == keyField })
		if given := entry.Child(keyField); given != nil {
			item.Key = cleanKey(given.Text)
			line = given.Line
		} else {
			item.Key = KeyFrom(nameOf(entry))
		}
		first, taken := lines[item.Key]
		switch {
		case !validKey.MatchString(item.Key):
			bad.Add(line, place+".key", "must be 1 to 100 letters, digits, hyphens and underscores")
		case taken:
			bad.Add(line, place+".key", "is %s, as on line %d; give each its own key", item.Key, first)
		default:
			lines[item.Key] = line
			items = append(items, item)
		}
	}
	return items
}

func cleanKey(typed string) string { return strings.ToLower(strings.TrimSpace(typed)) }

// KeyFrom is the key that follows from a name: "Café API" gives cafe-api.
func KeyFrom(name string) string {
	name = norm.NFKD.String(strings.ToLower(strings.Join(strings.Fields(name), " ")))
	lossy := false
	plain := strings.Map(func(r rune) rune {
		switch {
		case r >= 'a' && r <= 'z' || r >= '0' && r <= '9':
			return r
		case unicode.Is(unicode.Mn, r):
			return -1
		}
		lossy = lossy || unicode.IsLetter(r)
		return ' '
	}, name)
	key := strings.Join(strings.Fields(plain), "-")
	if lossy || key == "" || len(key) > maxDerivedKey {
		// A checksum keeps names distinct when the key cannot represent them fully.
		key = strings.TrimRight(key[:min(len(key), maxDerivedKey)], "-")
		key = strings.TrimPrefix(fmt.Sprintf("%s-%08x", key, crc32.ChecksumIEEE([]byte(name))), "-")
	}
	return key
}

// Names hands out names that differ from each other.
type Names map[string]int

// Take returns the name, or if that is taken the name with a number.
func (taken Names) Take(name, separator string) string {
	free := name
	for taken[free] > 0 {
		taken[name]++
		free = fmt.Sprint(name, separator, taken[name])
	}
	taken[free] = 1
	return free
}
