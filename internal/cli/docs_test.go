package cli

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/alecthomas/kong"

	"stillup/internal/config"
	"stillup/internal/testenv/manual"
)

func reference(t *testing.T) string {
	var page strings.Builder
	page.WriteString("\n`go install .` in the checkout puts `stillup` in `~/go/bin`; it runs from any folder. `stillup COMMAND --help` lists a command's flags.\n\n| Command | Does |\n|---|---|\n")
	parser, err := kong.New(&commands{})
	if err != nil {
		t.Fatal(err)
	}
	for _, command := range parser.Model.Children {
		usage := strings.TrimSuffix(command.Summary(), " [flags]")
		fmt.Fprintf(&page, "| `stillup %s` | %s |\n", usage, command.Help)
	}
	page.WriteString("\nSettings are environment variables. A bad one stops start-up with a line that says what to change.\n\n| Setting | Default | Meaning |\n|---|---|---|\n")
	for _, s := range config.Settings {
		fmt.Fprintf(&page, "| `%s` | %s | %s |\n", s.Name, cmp.Or(s.Default, "–"), s.Doc)
	}
	return page.String()
}

func TestTheReferenceMatchesTheCode(t *testing.T) {
	manual.EndsWith(t, "../../docs/settings.md", "<!-- Generated: go test ./internal/cli -update -->\n", reference(t))
}

var localLink = regexp.MustCompile(`\]\(([^):#]+)(#[^)]*)?\)`)

func TestEveryPageIsListedAndEveryLinkLeadsSomewhere(t *testing.T) {
	t.Chdir("../..")
	readme, _ := os.ReadFile("README.md")
	docs, _ := filepath.Glob("docs/*.md")
	top, _ := filepath.Glob("*.md")
	for _, file := range append(docs, top...) {
		if file != "README.md" && !strings.Contains(string(readme), "("+file+")") {
			t.Errorf("the README does not list %s", file)
		}
		page, _ := os.ReadFile(file)
		for _, link := range localLink.FindAllStringSubmatch(string(page), -1) {
			if _, err := os.Stat(filepath.Join(filepath.Dir(file), link[1])); err != nil {
				t.Errorf("%s links to %s", file, link[1])
			}
		}
	}
}
