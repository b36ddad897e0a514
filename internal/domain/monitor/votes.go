package monitor

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"stillup/internal/lib/text"
)

const (
	// A location has its timeout and this long to report before it counts as silent for a run.
	reportGrace = 5 * time.Second
	// Decided runs are kept to reject a duplicate result and to see which locations are failing.
	decidedRunsKept = 6
	maxVoteCause    = 300
)

// Vote is one location's verdict on one run.
type Vote struct {
	_         struct{} `cbor:",toarray"`
	Run       Instant
	Location  string
	Verdict   Verdict
	CheckedAt Instant
	Cause     string
}

// Vote records a result, and returns false for a duplicate.
// A result of an old run is history and leaves the state alone.
func (s *Status) Vote(result Result) bool {
	vote := Vote{
		Run:       result.Run,
		Location:  result.Location,
		Verdict:   result.Verdict,
		CheckedAt: result.CheckedAt,
		Cause:     text.Cut(result.Error, maxVoteCause),
	}
	i, repeated := slices.BinarySearchFunc(s.Votes, vote, func(a, b Vote) int {
		return cmp.Or(cmp.Compare(a.Run, b.Run), cmp.Compare(a.Location, b.Location))
	})
	if repeated {
		return false
	}
	s.Votes = slices.Insert(s.Votes, i, vote)
	if s.Last == nil || result.Run >= s.Last.Run {
		s.Last = &result
	}
	return true
}

// Count decides every run whose outcome is certain, oldest first. The live
// locations are those that are expected to report. It returns when to count
// again even without a new vote, or zero.
func (s *Status) Count(spec *Spec, live []string, now Instant) (again Instant) {
	for rest := s.Votes; len(rest) > 0; {
		var votes []Vote
		votes, rest = firstRun(rest)
		if votes[0].Run <= s.Decided {
			continue
		}
		closes := votes[0].Run.Add(seconds(spec.TimeoutSeconds) + reportGrace)
		expected := live
		if now >= closes {
			expected = nil
		}
		verdict, certain := tally(votes, expected, spec.Quorum)
		switch {
		case !certain:
			again = Soonest(again, closes)
		case verdict != Abstained:
			again = 0
			s.decide(spec, votes, verdict)
		}
	}
	if s.Observed.State.Available() && s.Streak == 0 {
		s.grade(spec, live)
	}
	s.forgetOldVotes(spec, now)
	return again
}

func firstRun(votes []Vote) (first, rest []Vote) {
	end := 1
	for end < len(votes) && votes[end].Run == votes[0].Run {
		end++
	}
	return votes[:end], votes[end:]
}

// tally is certain when neither a pending vote nor its absence could change the outcome.
func tally(votes []Vote, expected []string, quorum int) (verdict Verdict, certain bool) {
	failed := 0
	passed := 0
	pending := len(expected)
	for _, vote := range votes {
		if slices.Contains(expected, vote.Location) {
			pending--
		}
		switch vote.Verdict {
		case Failed:
			failed++
		case Good, Slow:
			passed++
		}
	}
	voters := failed + passed + pending
	needed := voters/2 + 1
	if quorum > 0 {
		// A quorum that too few locations are left to reach must not hide an outage.
		needed = min(quorum, voters)
	}
	switch {
	case voters == 0:
		return Abstained, true
	case failed >= needed:
		return Failed, true
	}
	return Good, failed+pending < needed
}

func (s *Status) decide(spec *Spec, votes []Vote, verdict Verdict) {
	failed := verdict == Failed
	seen := Observation{State: Up}
	if failed {
		seen = failure(votes)
	}
	checkedAt := slices.MinFunc(votes, func(a, b Vote) int { return cmp.Compare(a.CheckedAt, b.CheckedAt) }).CheckedAt
	s.Decided = votes[0].Run
	if !failed && slices.ContainsFunc(votes, Vote.unhealthy) {
		verdict = Slow
	}
	s.Remember(verdict)

	if failed == s.Outage {
		s.Streak = 0
		seen.Since = checkedAt
		if failed || !s.Observed.State.Available() {
			s.Observe(seen)
		}
		return
	}
	s.Streak++
	if s.Streak == 1 {
		s.StreakSince = checkedAt
	}
	threshold := spec.RecoverThreshold
	if failed {
		threshold = spec.FailThreshold
	}
	if s.Streak >= threshold {
		// The change is dated from the first run that showed it, not from its confirmation.
		s.Streak = 0
		seen.Since = s.StreakSince
		s.Observe(seen)
	}
}

func (v Vote) unhealthy() bool { return v.Verdict == Failed || v.Verdict == Slow }

func failure(votes []Vote) Observation {
	seen := Observation{State: Down}
	for _, vote := range votes {
		if vote.Verdict == Failed {
			seen.Cause = cmp.Or(seen.Cause, vote.Cause)
			seen.Locations = append(seen.Locations, vote.Location)
		}
	}
	return seen
}

// grade chooses between up and degraded from each location's own latest votes, so that the
// order in which locations report does not make the state flicker.
func (s *Status) grade(spec *Spec, live []string) {
	seen := Observation{State: Up, Since: s.Decided}
	for _, location := range live {
		vote, unhealthy := s.isUnhealthy(location, min(spec.FailThreshold, decidedRunsKept))
		if !unhealthy {
			continue
		}
		seen.State = Degraded
		seen.Cause = cmp.Or(seen.Cause, vote.Cause)
		seen.Locations = append(seen.Locations, location)
	}
	if seen.State == Degraded && len(live) > 1 {
		seen.Cause = "From " + strings.Join(seen.Locations, ", ") + ": " + seen.Cause
	}
	if s.Observed.State != s.State {
		seen.Since = s.Observed.Since // It has not been settled yet, so this is still the same change.
	}
	s.Observe(seen)
}

// isUnhealthy reports whether the location's latest votes on decided runs, up to the given number, were all failed or slow.
func (s *Status) isUnhealthy(location string, runs int) (latest Vote, unhealthy bool) {
	for _, vote := range slices.Backward(s.Votes) {
		if vote.Location != location || vote.Run > s.Decided || vote.Verdict == Abstained {
			continue
		}
		if !vote.unhealthy() {
			return latest, false
		}
		if !unhealthy {
			latest = vote
			unhealthy = true
		}
		runs--
		if runs == 0 {
			break
		}
	}
	return latest, unhealthy
}

func (s *Status) forgetOldVotes(spec *Spec, now Instant) {
	oldestOpen := now.Add(-seconds(spec.TimeoutSeconds) - reportGrace)
	kept := 0
	for i, vote := range slices.Backward(s.Votes) {
		closed := vote.Run <= s.Decided || vote.Run < oldestOpen
		if closed && (i+1 == len(s.Votes) || s.Votes[i+1].Run != vote.Run) {
			kept++
		}
		if kept > decidedRunsKept {
			s.Votes = s.Votes[i+1:]
			return
		}
	}
}

// LatestVotes is what each location last said.
func (s *Status) LatestVotes() []Vote {
	var latest []Vote
	for _, vote := range slices.Backward(s.Votes) {
		if !slices.ContainsFunc(latest, func(v Vote) bool { return v.Location == vote.Location }) {
			latest = append(latest, vote)
		}
	}
	slices.SortFunc(latest, func(a, b Vote) int { return cmp.Compare(a.Location, b.Location) })
	return latest
}

// Confirming reports whether a failure awaits its recheck.
func (s *Status) Confirming() bool { return s.Streak > 0 && !s.Outage }
