package api

import (
	"bytes"
	"io"

	"github.com/danielgtaylor/huma/v2"
	"github.com/gofiber/fiber/v2"

	"stillup/internal/lib/fault"
	"stillup/internal/lib/treesize"
)

const maxBodyValues = 100_000

var gzipStart = []byte{0x1f, 0x8b}

// checkBody refuses a body that huma would misread, or that would take too much memory to parse.
func checkBody(body []byte) error {
	switch {
	case bytes.HasPrefix(body, gzipStart):
		return fiber.NewError(fiber.StatusUnsupportedMediaType, "send the body uncompressed")
	case len(body) > maxBodyValues && treesize.JSONValues(body) > maxBodyValues:
		return fault.Invalid("body", "must contain at most %d values", maxBodyValues)
	}
	return nil
}

// The alias lets it be embedded, although it has a method called Context.
type humaContext = huma.Context

// withBody gives huma the body that the server has already read. Its adapter would look for a stream.
type withBody struct {
	humaContext
	body []byte
}

func (w withBody) BodyReader() io.Reader { return bytes.NewReader(w.body) }
