// Package conventions holds only tests, which keep the source to the rules in CONTRIBUTING.md.
package conventions

import (
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"path/filepath"
	"strings"
	"testing"
)

const root = "../.."

// sourceFile is one parsed Go file. Its path starts at the repository's root.
type sourceFile struct {
	*ast.File
	path string
}

func (f sourceFile) isTest() bool { return strings.HasSuffix(f.path, "_test.go") }

func parseRepository(t *testing.T) (*token.FileSet, []sourceFile) {
	t.Helper()
	t.Chdir(root)
	positions := token.NewFileSet()
	var files []sourceFile
	err := filepath.WalkDir(".", func(path string, entry fs.DirEntry, err error) error {
		if err != nil {
			return err
		}
		if entry.IsDir() && path != "." && strings.HasPrefix(entry.Name(), ".") {
			return fs.SkipDir
		}
		if !strings.HasSuffix(path, ".go") {
			return nil
		}
		file, err := parser.ParseFile(positions, path, nil, parser.ParseComments)
		if err != nil {
			return err
		}
		files = append(files, sourceFile{File: file, path: filepath.ToSlash(path)})
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	return positions, files
}
