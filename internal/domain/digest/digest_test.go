package digest

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/google/uuid"
	"pgregory.net/rapid"
)

type alert struct {
	second  int
	subject byte
}

// play returns how many messages the alerts became, how many alerts were delivered, and the longest wait.
func play(alerts []alert) (messages, delivered int, longest time.Duration) {
	var memory Memory
	var waiting []alert
	for second := 0; second < 1000; second++ {
		for len(alerts) > 0 && alerts[0].second <= second {
			waiting = append(waiting, alerts[0])
			alerts = alerts[1:]
		}
		for len(waiting) > 0 {
			var subjects []uuid.UUID
			for _, a := range waiting {
				id := uuid.UUID{a.subject}
				if len(subjects) <= Threshold && !slices.Contains(subjects, id) {
					subjects = append(subjects, id)
				}
			}
			sent := map[Step]int{SendOne: 1, Merge: len(waiting)}[memory.Decide(time.Unix(int64(second), 0), subjects, subjects[0])]
			if sent == 0 {
				break
			}
			longest = max(longest, time.Duration(second-waiting[0].second)*time.Second)
			messages++
			delivered += sent
			waiting = waiting[sent:]
		}
	}
	return messages, delivered, longest
}

func draw(t *rapid.T, subjects byte) []alert {
	alerts := rapid.SliceOfN(rapid.Custom(func(t *rapid.T) alert {
		return alert{second: rapid.IntRange(0, 600).Draw(t, "second"), subject: rapid.ByteRange(1, subjects).Draw(t, "subject")}
	}), 1, 200).Draw(t, "alerts")
	slices.SortStableFunc(alerts, func(a, b alert) int { return a.second - b.second })
	return alerts
}

func TestAFewMonitorsAreNeverDelayedOrMerged(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		alerts := draw(t, Threshold)
		if messages, _, longest := play(alerts); messages != len(alerts) || longest != 0 {
			t.Fatalf("%d alerts became %d messages, up to %s late", len(alerts), messages, longest)
		}
	})
}

func TestNoAlertIsLostOrWaitsLongerThanOneDigestInterval(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		alerts := draw(t, 50)
		if _, delivered, longest := play(alerts); delivered != len(alerts) || longest > MaxDelay {
			t.Fatalf("%d of %d alerts were delivered, up to %s late", delivered, len(alerts), longest)
		}
	})
}

func TestABurstOfUpToFiveMinutesIsAtMostTenMessages(t *testing.T) {
	for _, seconds := range []int{1, 10, 60, 300} {
		t.Run(fmt.Sprintf("%d seconds", seconds), func(t *testing.T) {
			var alerts []alert
			for i := range 250 {
				alerts = append(alerts, alert{second: i * seconds / 250, subject: byte(i + 1)})
			}
			if messages, _, _ := play(alerts); messages > 10 {
				t.Errorf("over %d s: %d messages", seconds, messages)
			}
		})
	}
}
