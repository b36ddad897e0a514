package probe

import "fmt"

// CheckJSONPath says why JSONValue would refuse the path.
func CheckJSONPath(path string) error {
	if len(path) > maxLineBytes {
		return fmt.Errorf("must be at most %d bytes", maxLineBytes)
	}
	_, err := cleanJSONPath(path)
	return err
}

// JSONValue is the value at path in the page, as an assertion would see it.
func (p Page) JSONValue(path string) (string, error) {
	path, err := cleanJSONPath(path)
	if err != nil {
		return "", err
	}
	value, err := (&reply{body: p.Body, cut: p.Truncated}).find(path)
	return jsonText(value), err
}
