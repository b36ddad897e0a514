package checkspec

import (
	"fmt"
	"net/http"

	"stillup/internal/lib/jsonpath"
)

// Page is a fetched HTTP response of any status.
type Page struct {
	StatusCode int
	Header     http.Header
	// Body is decompressed and converted to UTF-8.
	Body []byte
	// Truncated is set when the body was longer than the request's limit.
	Truncated bool
}

// CheckJSONPath says why JSONValue would refuse the path.
func CheckJSONPath(path string) error {
	if len(path) > maxLineBytes {
		return fmt.Errorf("must be at most %d bytes", maxLineBytes)
	}
	_, err := jsonpath.Normalize(path)
	return err
}

// JSONValue is the value at path in the page, as an assertion would see it.
func (p Page) JSONValue(path string) (string, error) {
	path, err := jsonpath.Normalize(path)
	if err != nil {
		return "", err
	}
	if err := jsonpath.Validate(p.Body, p.Truncated); err != nil {
		return "", err
	}
	value, err := jsonpath.Find(p.Body, path)
	return value.Text, err
}
