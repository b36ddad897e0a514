package checkspec

import (
	"cmp"
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"stillup/internal/lib/fault"
	"stillup/internal/lib/text"
)

// AcceptedStatuses are entries such as "404" and "200-299".
type AcceptedStatuses []string

func normalizeStatuses(bad *fault.Fields, name string, list *[]string) {
	*list = strings.Split(strings.Join(*list, ","), ",")
	normalizeSet(bad, name, list, func(entry string) (string, error) {
		entry = strings.NewReplacer(" ", "", "–", "-").Replace(strings.ToLower(entry))
		if class, ok := strings.CutSuffix(entry, "xx"); ok {
			entry = class + "00-" + class + "99"
		}
		low, high := statusRange(entry)
		switch {
		case low < 100 || high > 999 || low > high:
			return "", fmt.Errorf("must be codes or ranges such as 200, 200-299 or 2xx, not %q", text.CutBytes(entry, 20))
		case low == high:
			return strconv.Itoa(low), nil
		default:
			return fmt.Sprintf("%d-%d", low, high), nil
		}
	})
	if len(*list) == 0 {
		*list = []string{"200-399"}
	}
}

func statusRange(entry string) (low, high int) {
	from, to, isRange := strings.Cut(entry, "-")
	if !isRange {
		to = from
	}
	low, _ = strconv.Atoi(from)
	high, _ = strconv.Atoi(to)
	return low, high
}

// Contains reports whether the code counts as up.
func (list AcceptedStatuses) Contains(code int) bool {
	return slices.ContainsFunc(list, func(entry string) bool {
		low, high := statusRange(entry)
		return low <= code && code <= high
	})
}

// ExpectsRedirect reports whether a redirect should be checked instead of followed:
// either its code is listed by itself, or it is accepted and no 2xx status is.
func (list AcceptedStatuses) ExpectsRedirect(code int) bool {
	acceptsSuccess := slices.ContainsFunc(list, func(entry string) bool {
		low, high := statusRange(entry)
		return low < 300 && high >= 200
	})
	return slices.Contains(list, strconv.Itoa(code)) || (list.Contains(code) && !acceptsSuccess)
}

// StatusText is a status code with its name, such as "404 Not Found".
func StatusText(code int) string {
	return strconv.Itoa(code) + " " + cmp.Or(http.StatusText(code), "(unknown)")
}
