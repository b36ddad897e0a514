package cron

import (
	"fmt"
	"regexp"
	"strings"
	"sync"
	"time"
	_ "time/tzdata" // Small container images have no zone files.
)

var (
	zoneName = regexp.MustCompile(`^[A-Za-z][\w+-]{0,30}(?:/[A-Za-z][\w+-]{0,30}){0,2}$`)
	zoneWord = regexp.MustCompile(`[a-z]+`)
	// zones saves reading a file for every heartbeat. It holds real zones only.
	zones sync.Map
)

// oddZoneWords are the words in zone names that are not simply capitalised.
var oddZoneWords = map[string]string{
	"utc": "UTC", "gmt": "GMT", "us": "US", "nz": "NZ", "nsw": "NSW", "act": "ACT",
	"of": "of", "au": "au", "es": "es", "mcmurdo": "McMurdo", "dumontdurville": "DumontDUrville",
}

// loadZone takes an IANA name in any letter case. An empty one means UTC.
func loadZone(name string) (*time.Location, error) {
	name = strings.ReplaceAll(strings.TrimSpace(name), " ", "_")
	key := strings.ToLower(name)
	if key == "" || key == "utc" {
		return time.UTC, nil
	}
	if cached, ok := zones.Load(key); ok {
		return cached.(*time.Location), nil
	}
	// The local zone would be the server's, not the job's.
	if zoneName.MatchString(name) && !strings.HasPrefix(key, "local") {
		for _, spelling := range []string{zoneWord.ReplaceAllStringFunc(key, spellZoneWord), strings.ToUpper(name), name} {
			if location, err := time.LoadLocation(spelling); err == nil {
				zones.Store(key, location)
				return location, nil
			}
		}
	}
	return nil, fmt.Errorf("has the unknown time zone %s: use a name such as Europe/Berlin", quoted(name))
}

func spellZoneWord(word string) string {
	if odd, ok := oddZoneWords[word]; ok {
		return odd
	}
	return capitalise(word)
}

func capitalise(text string) string { return strings.ToUpper(text[:1]) + text[1:] }

// Zone finds a time zone by its IANA name, in any letter case. An empty name means UTC.
func Zone(name string) (*time.Location, error) { return loadZone(name) }
