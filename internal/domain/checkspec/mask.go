package checkspec

import (
	"net/url"
	"regexp"
	"strings"

	"stillup/internal/lib/fields"
)

var (
	queryPair   = regexp.MustCompile(`[?&][^=&]+=[^&]+`)
	urlUserinfo = regexp.MustCompile(`^([A-Za-z][A-Za-z0-9+.-]*://)?(?:[^/?#]*|[^/?#:@]*:\D.*)@`)
)

// MaskURL removes a login from a URL and hides credentials in its query.
// It works on the text, so that it also covers a URL that does not parse.
func MaskURL(target string) string {
	if !strings.ContainsAny(target, "@?") {
		return target
	}
	u, err := url.Parse(target)
	hasNoLogin := err == nil && u.User == nil && u.Host != ""
	if !hasNoLogin {
		target = urlUserinfo.ReplaceAllString(target, "$1")
	}
	return queryPair.ReplaceAllStringFunc(target, func(pair string) string {
		if name, _, _ := strings.Cut(pair, "="); fields.IsCredential(name[1:]) {
			return name + "=***"
		}
		return pair
	})
}
