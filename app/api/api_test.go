package api

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"testing"

	"github.com/gofiber/fiber/v2"
)

// openAPIDocument is the part of the document that the tests read.
type openAPIDocument struct {
	Paths      map[string]map[string]struct{ OperationID string }
	Components struct {
		Schemas map[string]struct{ Properties map[string]json.RawMessage }
	}
}

func mountAndDescribe(t *testing.T) (*fiber.App, openAPIDocument) {
	t.Helper()
	router := fiber.New()
	Mount(router, Services{})
	response, err := router.Test(httptest.NewRequest(http.MethodGet, "/v1/openapi.json", nil), -1)
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	var document openAPIDocument
	if err := json.NewDecoder(response.Body).Decode(&document); err != nil {
		t.Fatal(err)
	}
	return router, document
}

func readLines(t *testing.T, path string) []string {
	t.Helper()
	content, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return strings.Split(strings.TrimSpace(string(content)), "\n")
}

func TestEveryRouteIsInTheOpenAPIDocument(t *testing.T) {
	router, document := mountAndDescribe(t)
	for _, route := range router.GetRoutes() {
		path := route.Path
		for _, name := range route.Params {
			path = strings.Replace(path, ":"+name, "{"+name+"}", 1)
		}
		if !strings.HasPrefix(path, "/v1/openapi") && document.Paths[path] == nil {
			t.Errorf("%s is missing", path)
		}
	}
}

// Generated clients name their methods after operation ids.
func TestEveryReleasedOperationIDIsKept(t *testing.T) {
	_, document := mountAndDescribe(t)
	present := map[string]bool{}
	for _, methods := range document.Paths {
		for _, operation := range methods {
			present[operation.OperationID] = true
		}
	}
	for _, id := range readLines(t, "testdata/released_operations.txt") {
		if !present[id] {
			t.Errorf("the operation %s is missing", id)
		}
	}
}

// Generated clients name their types after schemas. Each line of the file is a schema's name and then its properties.
func TestEveryReleasedSchemaAndPropertyIsKept(t *testing.T) {
	_, document := mountAndDescribe(t)
	for _, line := range readLines(t, "testdata/released_schemas.txt") {
		words := strings.Fields(line)
		name := words[0]
		t.Run(name, func(t *testing.T) {
			schema, present := document.Components.Schemas[name]
			if !present {
				t.Fatal("the schema is missing; give its type this name in schemaNames")
			}
			for _, property := range words[1:] {
				if schema.Properties[property] == nil {
					t.Errorf("the property %s is missing", property)
				}
			}
		})
	}
}
