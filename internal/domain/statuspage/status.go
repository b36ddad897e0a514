package statuspage

import (
	"slices"

	"stillup/internal/domain/monitor"
)

// Status is how a component is doing, in Statuspage's words.
type Status string

// The statuses.
const (
	Operational      Status = "operational"
	NoData           Status = "no_data"
	UnderMaintenance Status = "under_maintenance"
	Degraded         Status = "degraded_performance"
	PartialOutage    Status = "partial_outage"
	MajorOutage      Status = "major_outage"
)

// SettableStatuses are those that a person can give a component.
var SettableStatuses = []Status{Operational, Degraded, PartialOutage, MajorOutage, UnderMaintenance}

var bySeverity = []Status{NoData, Operational, UnderMaintenance, Degraded, PartialOutage, MajorOutage}

var statusWords = map[Status]struct {
	label, headline string
	state           monitor.State
}{
	NoData:           {label: "No data", headline: "No data yet", state: monitor.Unknown},
	Operational:      {label: "Operational", headline: "All systems operational", state: monitor.Up},
	UnderMaintenance: {label: "Maintenance", headline: "Maintenance in progress", state: monitor.Maintenance},
	Degraded:         {label: "Degraded", headline: "Degraded performance", state: monitor.Degraded},
	PartialOutage:    {label: "Partial outage", headline: "Partial outage", state: monitor.Down},
	MajorOutage:      {label: "Major outage", headline: "Major outage", state: monitor.Down},
}

// Label is the status of one component in words.
func (s Status) Label() string { return statusWords[s].label }

// Headline is the status of a whole page in words.
func (s Status) Headline() string { return statusWords[s].headline }

// State is how time in the status counts towards uptime.
func (s Status) State() monitor.State { return statusWords[s].state }

// Worse is the more severe of two statuses.
func Worse(a, b Status) Status {
	if slices.Index(bySeverity, b) > slices.Index(bySeverity, a) {
		return b
	}
	return a
}

// StatusOf is what a page says of a monitor's state.
func StatusOf(state monitor.State) Status {
	switch state {
	case monitor.Up, monitor.Late:
		return Operational
	case monitor.Degraded:
		return Degraded
	case monitor.Down:
		return MajorOutage
	case monitor.Maintenance:
		return UnderMaintenance
	default:
		return NoData
	}
}

// Overall sums up components. An outage is major when it takes more than half of those with data.
func Overall(rows []Row) Status {
	overall := NoData
	down := 0
	known := 0
	for i := range rows {
		overall = Worse(overall, rows[i].Now)
		if rows[i].Now == MajorOutage {
			down++
		}
		if rows[i].Now != NoData {
			known++
		}
	}
	if overall == MajorOutage && down*2 <= known {
		return PartialOutage
	}
	return overall
}
