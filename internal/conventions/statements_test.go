package conventions

import (
	"go/ast"
	"go/parser"
	"go/token"
	"testing"
)

// hidesWork reports whether the first clause of an if does anything but declare what its condition tests.
func hidesWork(statement *ast.IfStmt) bool {
	if statement.Init == nil {
		return false
	}
	assignment, ok := statement.Init.(*ast.AssignStmt)
	if !ok || assignment.Tok != token.DEFINE {
		return true
	}
	declared := map[string]bool{}
	for _, target := range assignment.Lhs {
		declared[target.(*ast.Ident).Name] = true
	}
	tested := false
	ast.Inspect(statement.Cond, func(node ast.Node) bool {
		if name, ok := node.(*ast.Ident); ok && declared[name.Name] {
			tested = true
		}
		return true
	})
	return !tested
}

func TestNoIfHidesWorkInItsFirstClause(t *testing.T) {
	positions, files := parseRepository(t)
	for _, file := range files {
		if ast.IsGenerated(file.File) {
			continue
		}
		ast.Inspect(file.File, func(node ast.Node) bool {
			if statement, ok := node.(*ast.IfStmt); ok && hidesWork(statement) {
				t.Errorf("%s: write the first clause as a statement of its own", positions.Position(statement.Pos()))
			}
			return true
		})
	}
}

func TestHidesWork(t *testing.T) {
	for header, want := range map[string]bool{
		"ready":                         false,
		"err := save(); err != nil":     false,
		"value, ok := all[key]; ok":     false,
		"r.ExitCode = &code; code != 0": true,
		"count++; count > limit":        true,
		"name := read(); ready":         true,
	} {
		t.Run(header, func(t *testing.T) {
			function, err := parser.ParseExpr("func() { if " + header + " {} }")
			if err != nil {
				t.Fatal(err)
			}
			if got := hidesWork(function.(*ast.FuncLit).Body.List[0].(*ast.IfStmt)); got != want {
				t.Errorf("got %v, want %v", got, want)
			}
		})
	}
}
