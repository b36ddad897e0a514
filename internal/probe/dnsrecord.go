package probe

import (
	"slices"
	"strings"

	"github.com/miekg/dns"

	"stillup/internal/domain/checkspec"
)

// recordValues returns the answer's records of one type, sorted and normalized.
func recordValues(answer *dns.Msg, recordType uint16) []string {
	var values []string
	for _, record := range answer.Answer {
		if record.Header().Rrtype != recordType {
			continue
		}
		value := strings.TrimPrefix(record.String(), record.Header().String())
		if txt, ok := record.(*dns.TXT); ok {
			value = checkspec.UnescapeZoneText(strings.Join(txt.Txt, ""))
		} else if cleaned, err := checkspec.NormalizeRecord(dns.TypeToString[recordType], value); err == nil {
			value = cleaned
		}
		values = append(values, value)
	}
	slices.Sort(values)
	return values
}

// recordMatches also accepts the host alone for a record that has several fields.
func recordMatches(recordType, got, want string) bool {
	switch recordType {
	case "MX", "SRV", "CAA":
		return strings.HasSuffix(" "+got, " "+want)
	case "SOA":
		return strings.HasPrefix(got+" ", want+" ")
	}
	return strings.EqualFold(strings.TrimSpace(got), want)
}
