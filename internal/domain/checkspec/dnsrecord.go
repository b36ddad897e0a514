package checkspec

import (
	"fmt"
	"net/netip"
	"regexp"
	"strconv"
	"strings"
)

var zoneEscape = regexp.MustCompile(`\\(\d{3}|.)`)

// NormalizeRecord accepts a record's value as a person, dig or a zone file writes it.
func NormalizeRecord(recordType, value string) (string, error) {
	switch recordType {
	case "A", "AAAA":
		addr, err := netip.ParseAddr(value)
		fitsType := err == nil && addr.Is4() == (recordType == "A")
		if !fitsType {
			return "", fmt.Errorf("must be addresses that fit an %s record", recordType)
		}
		return addr.String(), nil
	case "TXT":
		if len(value) > 2 && value[0] == '"' && value[len(value)-1] == '"' {
			value = strings.TrimSpace(UnescapeZoneText(strings.ReplaceAll(value[1:len(value)-1], `" "`, "")))
		}
		return value, nil
	}
	words := strings.Fields(strings.ToLower(strings.ReplaceAll(value, `"`, "")))
	for i, word := range words {
		if name := strings.TrimRight(word, "."); name != "" {
			words[i] = name
		}
	}
	return strings.Join(words, " "), nil
}

// UnescapeZoneText decodes the backslash escapes of a zone file.
func UnescapeZoneText(s string) string {
	return zoneEscape.ReplaceAllStringFunc(s, func(escape string) string {
		if n, err := strconv.ParseUint(escape[1:], 10, 8); err == nil && len(escape) == 4 {
			return string([]byte{byte(n)})
		}
		return escape[1:]
	})
}
