package conventions

import (
	"go/parser"
	"go/token"
	"io/fs"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

// The first layer that matches a file says what it must not import. Each leaves out those above it.
var layers = []struct{ files, refused string }{
	{`^(bench|e2e|internal/testenv)/`, `^$`},
	{`^(main\.go|internal/cli/)`, `stillup/(bench|e2e|internal/testenv)`},
	{`^app/`, `stillup/(jobs|internal/testenv)|riverqueue`},
	{`^jobs/`, `stillup/(app|views|static|internal/testenv)|gofiber`},
	{`^views/`, `stillup/(app|jobs|internal/testenv|internal/service$)|gofiber|riverqueue|jackc/pgx`},
	{`^internal/(service|pipeline)/`, `stillup/(app|jobs|views|static|internal/testenv)|gofiber|riverqueue`},
	{`^db/`, `stillup/(app|jobs|views|static|internal/(service|testenv))|gofiber`},
	{``, `stillup/(app|jobs|views|static|db|internal/(service|pipeline|cli|testenv))|gofiber|riverqueue`},
}

func TestImportsRunOneWay(t *testing.T) {
	t.Chdir("../..")
	err := filepath.WalkDir(".", func(path string, entry fs.DirEntry, err error) error {
		if err == nil && entry.IsDir() && path != "." && strings.HasPrefix(entry.Name(), ".") {
			return fs.SkipDir
		}
		if err != nil || !strings.HasSuffix(path, ".go") || strings.HasSuffix(path, "_test.go") {
			return err
		}
		file, err := parser.ParseFile(token.NewFileSet(), path, nil, parser.ImportsOnly)
		if err != nil {
			return err
		}
		for _, layer := range layers {
			if !regexp.MustCompile(layer.files).MatchString(filepath.ToSlash(path)) {
				continue
			}
			refused := regexp.MustCompile(layer.refused)
			for _, spec := range file.Imports {
				if name := strings.Trim(spec.Path.Value, `"`); refused.MatchString(name) {
					t.Errorf("%s imports %s, against the table in docs/architecture.md", path, name)
				}
			}
			break
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
}
