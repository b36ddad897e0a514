package config

import "stillup/internal/domain/monitor"

// ParseLocation forwards to monitor.ParseLocation.
func ParseLocation(value string) (string, error) { return monitor.ParseLocation(value) }
