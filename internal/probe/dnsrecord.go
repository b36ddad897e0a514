package probe

import (
	"fmt"
	"net/netip"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/miekg/dns"
)

var zoneEscape = regexp.MustCompile(`\\(\d{3}|.)`)

// recordValues are the answer's records of one type, sorted and in the form of cleanRecord.
func recordValues(answer *dns.Msg, recordType uint16) []string {
	var values []string
	for _, record := range answer.Answer {
		if record.Header().Rrtype != recordType {
			continue
		}
		value := strings.TrimPrefix(record.String(), record.Header().String())
		if txt, ok := record.(*dns.TXT); ok {
			value = unescapeZone(strings.Join(txt.Txt, ""))
		} else if cleaned, err := cleanRecord(dns.TypeToString[recordType], value); err == nil {
			value = cleaned
		}
		values = append(values, value)
	}
	slices.Sort(values)
	return values
}

// cleanRecord takes a value as a person, dig or a zone file writes it.
func cleanRecord(recordType, value string) (string, error) {
	switch recordType {
	case "A", "AAAA":
		addr, err := netip.ParseAddr(value)
		if err != nil || addr.Is4() != (recordType == "A") {
			return "", fmt.Errorf("must be addresses that fit an %s record", recordType)
		}
		return addr.String(), nil
	case "TXT":
		if len(value) > 2 && value[0] == '"' && value[len(value)-1] == '"' {
			value = strings.TrimSpace(unescapeZone(strings.ReplaceAll(value[1:len(value)-1], `" "`, "")))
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

// recordMatches also lets the host alone stand for a record of several fields.
func recordMatches(recordType, got, want string) bool {
	switch recordType {
	case "MX", "SRV", "CAA":
		return strings.HasSuffix(" "+got, " "+want)
	case "SOA":
		return strings.HasPrefix(got+" ", want+" ")
	}
	return strings.EqualFold(strings.TrimSpace(got), want)
}

func unescapeZone(s string) string {
	return zoneEscape.ReplaceAllStringFunc(s, func(escape string) string {
		if n, err := strconv.ParseUint(escape[1:], 10, 8); err == nil && len(escape) == 4 {
			return string([]byte{byte(n)})
		}
		return escape[1:]
	})
}
