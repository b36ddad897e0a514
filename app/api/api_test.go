package api

import (
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/gofiber/fiber/v2"
)

func TestEveryRouteIsInTheOpenAPIDocument(t *testing.T) {
	router := fiber.New()
	Mount(router, Services{})
	reply, err := router.Test(httptest.NewRequest(http.MethodGet, "/v1/openapi.json", nil), -1)
	if err != nil {
		t.Fatal(err)
	}
	defer reply.Body.Close()
	document, _ := io.ReadAll(reply.Body)
	for _, route := range router.GetRoutes() {
		path := route.Path
		for _, name := range route.Params {
			path = strings.Replace(path, ":"+name, "{"+name+"}", 1)
		}
		if !strings.HasPrefix(path, "/v1/openapi") && !strings.Contains(string(document), `"`+path+`"`) {
			t.Errorf("%s is missing", path)
		}
	}
}
