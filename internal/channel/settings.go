package channel

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"regexp"
	"strings"

	"stillup/internal/lib/fault"
	"stillup/internal/lib/text"
)

const (
	maxURLBytes   = 2048
	maxFieldBytes = 500
)

var (
	errRequired = errors.New("is required")
	oneWord     = regexp.MustCompile(`^[!-~]+$`)
)

// normalizeURL checks a URL that alerts are sent to.
func normalizeURL(raw *string) error {
	*raw = text.Line(*raw)
	switch {
	case *raw == "":
		return errRequired
	case len(*raw) > maxURLBytes:
		return fmt.Errorf("must be at most %d bytes", maxURLBytes)
	case !isHTTPURL(*raw):
		return errors.New("must be a URL that starts with https:// or http://")
	}
	return nil
}

func isHTTPURL(raw string) bool {
	parsed, err := url.Parse(raw)
	if err != nil {
		return false
	}
	return (parsed.Scheme == "http" || parsed.Scheme == "https") && parsed.Hostname() != ""
}

// onlyURL is Normalize for the settings that are one "url".
func onlyURL(raw *string) error {
	var bad fault.Fields
	bad.Merge("url", normalizeURL(raw))
	return bad.Err()
}

// normalizeServer checks an address that paths are added to. It may be empty if there is a fallback.
func normalizeServer(raw *string, fallback string) error {
	*raw = strings.TrimRight(text.Line(*raw), "/")
	if *raw == "" && fallback != "" {
		return nil
	}
	if strings.ContainsAny(*raw, "?#") {
		return errors.New("must be the server's address alone, without ? or #")
	}
	return normalizeURL(raw)
}

// normalizeShape checks a required value; shape completes the sentence "must be".
func normalizeShape(value *string, pattern *regexp.Regexp, shape string) error {
	*value = text.Line(*value)
	switch {
	case *value == "":
		return errRequired
	case len(*value) > maxFieldBytes || !pattern.MatchString(*value):
		return errors.New("must be " + shape)
	}
	return nil
}

func normalizeToken(value *string) error {
	return normalizeShape(value, oneWord, fmt.Sprintf("one word of at most %d characters", maxFieldBytes))
}

func optional(err error) error {
	if errors.Is(err, errRequired) {
		return nil
	}
	return err
}

// withQuery sets one parameter. It leaves the others as they are, because they may be signed.
func withQuery(rawURL, name, value string) string {
	parsed, err := url.Parse(rawURL)
	if err != nil {
		return rawURL
	}
	query := parsed.Query()
	if query.Get(name) == value {
		return rawURL
	}
	if query.Has(name) {
		query.Del(name)
		parsed.RawQuery = query.Encode()
	}
	parsed.RawQuery = strings.TrimPrefix(parsed.RawQuery+"&"+name+"="+value, "&")
	return parsed.String()
}

func bearer(token string) http.Header {
	if token == "" {
		return nil
	}
	return http.Header{"Authorization": {"Bearer " + token}}
}

func endpoint(server, fallback, path string) string { return cmp.Or(server, fallback) + path }
