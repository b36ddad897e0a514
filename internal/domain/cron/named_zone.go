package cron

import "time"

// Zone finds a time zone by its IANA name, in any letter case. An empty name means UTC.
func Zone(name string) (*time.Location, error) { return loadZone(name) }
