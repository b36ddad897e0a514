package monitor

import (
	"fmt"
	"regexp"
	"strings"
)

const maxLocationName = 32

var locationName = regexp.MustCompile(`^[a-z0-9]+(-[a-z0-9]+)*$`)

// ParseLocation normalizes and validates a location's name, which also names its queue.
func ParseLocation(value string) (string, error) {
	name := strings.NewReplacer(" ", "-", "_", "-").Replace(strings.ToLower(strings.TrimSpace(value)))
	if len(name) > maxLocationName || !locationName.MatchString(name) {
		return "", fmt.Errorf("must be up to %d letters, digits and hyphens, such as eu-west, not %q", maxLocationName, value)
	}
	return name, nil
}
