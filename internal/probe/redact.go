package probe

import (
	"encoding/base64"
	"encoding/json"
	"html"
	"net/url"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"stillup/internal/domain/checkspec"
	"stillup/internal/lib/fields"
	"stillup/internal/lib/text"
)

const (
	maxErrorBytes    = 600
	maxEvidenceBytes = 2048
	maxQuoteBytes    = 120
	// evidenceWindow is how much text is searched for secrets before truncation, so that truncating cannot split one.
	evidenceWindow = 2*maxEvidenceBytes + 3*checkspec.MaxTokenBytes
	// Shorter secrets are hidden only as whole words, or they would make the text unreadable.
	shortSecretBytes = 6
	hidden           = "[hidden]"
)

var (
	// namedValue finds the pairs of a query, a form or a JSON text.
	namedValue = regexp.MustCompile(`"([\w.-]+)"\s*:\s*"((?:[^"\\]|\\.)+)"|([\w.-]+)=([^&\s"';]+)`)
)

// sanitize makes text safe to store and show.
func (r *run) sanitize(input string, maxBytes int) string {
	if input == "" {
		return ""
	}
	input = strings.Map(func(c rune) rune {
		if c == '\r' || c == 0 {
			return -1
		}
		if unicode.IsControl(c) && c != '\n' && c != '\t' {
			return utf8.RuneError
		}
		return c
	}, r.redact(input, 2*maxBytes))
	return strings.Clone(text.CutBytes(strings.TrimSpace(input), maxBytes))
}

// quote returns a short, sanitized excerpt for an error message.
func (r *run) quote(s string) string { return strconv.Quote(r.sanitize(s, maxQuoteBytes)) }

func (r *run) keepEvidence(received []byte) {
	r.result.Evidence = string(received[:min(len(received), evidenceWindow)])
}

// redact returns the first limit bytes of the input with its secrets hidden. They are
// marked first and replaced after, since they may overlap each other or the limit.
func (r *run) redact(input string, limit int) string {
	input = input[:min(len(input), limit+evidenceWindow)]
	covered := make([]bool, min(len(input), limit))
	secrets := appendSecrets(slices.Clone(r.runtimeSecrets), reflect.ValueOf(r.Settings), "")
	slices.Sort(secrets)
	for _, secret := range slices.Compact(secrets) {
		if secret == "" {
			continue
		}
		for _, form := range slices.Compact(encodingsOf(secret)) {
			markSecret(covered, input, form)
		}
	}
	var out strings.Builder
	for i, isSecret := range covered {
		if !isSecret {
			out.WriteByte(input[i])
		} else if i == 0 || !covered[i-1] {
			out.WriteString(hidden)
		}
	}
	return out.String()
}

func markSecret(covered []bool, input, secret string) {
	input = input[:min(len(input), len(covered)+len(secret))]
	inWord := func(i int) bool {
		return i >= 0 && i < len(input) && input[i] < utf8.RuneSelf && (unicode.IsLetter(rune(input[i])) || unicode.IsDigit(rune(input[i])))
	}
	for end := 0; ; {
		i := strings.Index(input[end:], secret)
		if i < 0 {
			return
		}
		start := end + i
		end = start + len(secret)
		if len(secret) >= shortSecretBytes || (!inWord(start-1) && !inWord(end)) {
			for j := start; j < min(end, len(covered)); j++ {
				covered[j] = true
			}
		}
	}
}

// encodingsOf returns the encodings in which a server may send a secret back.
func encodingsOf(secret string) []string {
	quoted := jsonEscape(secret)
	goQuoted := strconv.Quote(secret)
	return []string{
		secret, url.QueryEscape(secret), url.PathEscape(secret), html.EscapeString(secret),
		quoted, strings.ReplaceAll(quoted, "/", `\/`), goQuoted[1 : len(goQuoted)-1],
	}
}

func jsonEscape(s string) string {
	quoted, _ := json.Marshal(s)
	return string(quoted[1 : len(quoted)-1])
}

// appendSecrets collects what the secret tags mark, and credentials written into other text.
func appendSecrets(secrets []string, setting reflect.Value, tag string) []string {
	switch setting.Kind() {
	case reflect.Pointer:
		return appendSecrets(secrets, setting.Elem(), tag)
	case reflect.Struct:
		for i := range setting.NumField() {
			secrets = appendSecrets(secrets, setting.Field(i), setting.Type().Field(i).Tag.Get("secret"))
		}
	case reflect.Slice:
		for i := range setting.Len() {
			secrets = appendSecrets(secrets, setting.Index(i), tag)
		}
	case reflect.Map:
		for name, value := range setting.Seq2() {
			if fields.IsCredential(name.String()) {
				secrets = appendCredential(secrets, value.String())
			}
		}
	case reflect.String:
		if tag == "true" {
			return append(secrets, setting.String())
		}
		if tag == "userinfo" {
			if u, err := url.Parse(setting.String()); err == nil {
				password, _ := u.User.Password()
				secrets = append(secrets, password)
			}
		}
		return appendNamedSecrets(secrets, setting.String())
	}
	return secrets
}

// appendCredential adds a header's value and its parts: the token after a scheme, each cookie.
func appendCredential(secrets []string, value string) []string {
	secrets = append(secrets, value)
	if scheme, token, ok := strings.Cut(value, " "); ok {
		secrets = append(secrets, token)
		if pair, err := base64.StdEncoding.DecodeString(token); err == nil && strings.EqualFold(scheme, "Basic") {
			_, password, _ := strings.Cut(string(pair), ":")
			secrets = append(secrets, password)
		}
	}
	for _, m := range namedValue.FindAllStringSubmatch(value, checkspec.MaxListItems) {
		if len(m[4]) >= shortSecretBytes {
			secrets = append(secrets, m[4])
		}
	}
	return secrets
}

func appendNamedSecrets(secrets []string, s string) []string {
	if !strings.ContainsAny(s, `="`) {
		return secrets
	}
	for _, match := range namedValue.FindAllStringSubmatch(s, -1) {
		// Groups 1 and 2 match a JSON member, and groups 3 and 4 a query or form pair.
		name := match[1] + match[3]
		value := match[2] + match[4]
		if fields.IsCredential(name) {
			plain, _ := url.QueryUnescape(value)
			secrets = append(secrets, value, plain)
		}
	}
	return secrets
}
