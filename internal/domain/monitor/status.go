package monitor

// RecentRuns is how many verdicts a status keeps for the dashboard's bars.
const RecentRuns = 90

// Status is all that is remembered about a monitor between results. It moves in
// two steps: results (or pings) change what is Observed, and Settle turns that
// into the shown State, an incident and alerts.
type Status struct {
	State State   `cbor:"1,keyasint,omitempty"`
	Since Instant `cbor:"2,keyasint,omitempty"`

	Observed    Observation `cbor:"3,keyasint,omitzero"`
	Paused      bool        `cbor:"4,keyasint,omitempty"`
	Maintenance bool        `cbor:"5,keyasint,omitempty"`

	// Outage holds from down until a confirmed recovery, also through missing data.
	Outage bool `cbor:"6,keyasint,omitempty"`
	// Incident is true while the outage has an open incident.
	Incident bool `cbor:"7,keyasint,omitempty"`
	// Alerted is true from the "down" alert until the "up" alert.
	Alerted bool `cbor:"8,keyasint,omitempty"`
	// NotifiedUnknown is true once people have been notified that data is missing.
	NotifiedUnknown bool `cbor:"9,keyasint,omitempty"`

	// Decided is the newest run whose outcome is known; no older run can change the state.
	Decided Instant `cbor:"10,keyasint,omitempty"`
	// Streak counts the runs in a row that contradict Outage, from StreakSince on.
	Streak      int     `cbor:"11,keyasint,omitempty"`
	StreakSince Instant `cbor:"12,keyasint,omitempty"`
	// Votes are those of the undecided runs and the last few decided ones, oldest first.
	Votes []Vote `cbor:"13,keyasint,omitempty"`

	Last *Result `cbor:"14,keyasint,omitempty"`
	// Recent holds the verdicts of the last runs, oldest first.
	Recent []Verdict `cbor:"15,keyasint,omitempty"`

	// Outages are the times of the latest "down" alerts, from which flapping is detected.
	Outages  []Instant `cbor:"16,keyasint,omitempty"`
	Flapping bool      `cbor:"17,keyasint,omitempty"`
	// FlippedAt is when an incident last opened or closed.
	FlippedAt Instant   `cbor:"18,keyasint,omitempty"`
	Warnings  []Warning `cbor:"19,keyasint,omitempty"`
	// RestartedAt is when the settings last changed.
	RestartedAt Instant `cbor:"23,keyasint,omitempty"`
	// RecheckRequestedAt is when a held alert last asked for a run to decide on.
	RecheckRequestedAt Instant `cbor:"20,keyasint,omitempty"`
	// Unsettled is true from the "flapping" alert until one that follows it up.
	Unsettled bool `cbor:"25,keyasint,omitempty"`
	// ReopenAt is when an outage whose incident was resolved by hand gets a new one.
	ReopenAt Instant `cbor:"26,keyasint,omitempty"`

	// Tracker is a packed heartbeat.Tracker. It lives here so that a ping writes one row.
	Tracker []byte `cbor:"30,keyasint,omitempty"`
}

// Observation is what the checks or pings say, whatever is shown.
type Observation struct {
	State State   `cbor:"1,keyasint,omitempty"`
	Since Instant `cbor:"2,keyasint,omitempty"`
	// Cause says in words why the state is not up.
	Cause string `cbor:"3,keyasint,omitempty"`
	// Reason is the cause as a word for programs, where a type has such words.
	Reason string `cbor:"4,keyasint,omitempty"`
	// Locations are those that saw the problem.
	Locations []string `cbor:"5,keyasint,omitempty"`
}

// NewStatus is the status of a monitor about which nothing is known yet.
func NewStatus(now Instant) Status {
	return Status{Observed: Observation{State: Unknown, Since: now}}
}

// Observe records what was seen. A state that continues keeps its start.
func (s *Status) Observe(seen Observation) {
	if seen.State == s.Observed.State {
		seen.Since = s.Observed.Since
	}
	s.Observed = seen
	if seen.State != Unknown {
		s.Outage = seen.State == Down
	}
}

// Remember adds a run's verdict to the recent ones.
func (s *Status) Remember(v Verdict) {
	s.Recent = append(s.Recent[max(len(s.Recent)-RecentRuns+1, 0):], v)
}

// SetPaused pauses or resumes. Either way nothing is known until the next result.
func (s *Status) SetPaused(paused bool, now Instant) {
	if s.Paused == paused {
		return
	}
	s.Paused = paused
	s.Observed = Observation{State: Unknown, Since: now}
	s.Outage = false
	s.Flapping = false
	s.NotifiedUnknown = false
	s.Outages = nil
	s.Restart(now)
}

// Restart forgets the runs so far, which were made with other settings.
func (s *Status) Restart(now Instant) {
	s.Streak = 0
	s.Votes = nil
	s.RestartedAt = now
}
