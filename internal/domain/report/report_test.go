package report

import (
	"strings"
	"testing"
	"time"
	_ "time/tzdata"

	"stillup/internal/domain/monitor"
)

func TestFiguresAndBudget(t *testing.T) {
	const month = 30 * 86400
	for name, tc := range map[string]struct {
		tally          Tally
		uptime, budget string
	}{
		"half the budget":      {Tally{UpSeconds: month - 1290, DownSeconds: 1290}, "99.95%", "50% left"},
		"overspent":            {Tally{UpSeconds: month - 6191.5, DownSeconds: 6191.5}, "99.761%", "Overspent by 1 h"},
		"a moment in an epoch": {Tally{UpSeconds: 10_000 * 120 * month, DownSeconds: 0.001}, "99.999%", "99% left"},
		"never down":           {Tally{UpSeconds: 60}, "100%", "100% left"},
	} {
		if f := tc.tally.Figures(99.9); f.Uptime() != tc.uptime || f.Budget.String() != tc.budget {
			t.Errorf("%s: got %s and %s", name, f.Uptime(), f.Budget)
		}
	}
	if f := (Tally{}).Figures(99.9); f.Uptime() != "No data" || f.Budget != nil {
		t.Errorf("with nothing observed: %+v", f)
	}
}

func TestBurn(t *testing.T) {
	now := time.Unix(1_800_000_000, 0)
	for name, tc := range map[string]struct {
		downAgo, lasted, want time.Duration
	}{
		"a blip":             {30 * time.Second, 30 * time.Second, 0},
		"a minute, just now": {time.Minute, time.Minute, time.Hour},
		"over a while ago":   {20 * time.Minute, 10 * time.Minute, 6 * time.Hour},
		"long over":          {2 * time.Hour, time.Hour, 0},
	} {
		h := monitor.History{{At: now.Add(-24 * time.Hour), State: monitor.Up}, {At: now.Add(-tc.downAgo), State: monitor.Down}, {At: now.Add(tc.lasted - tc.downAgo), State: monitor.Up}}
		if _, window := Burn([]monitor.History{h}, 99.9, now); window != tc.want {
			t.Errorf("%s: burning over %v, want %v", name, window, tc.want)
		}
	}
}

func TestMailFollowsTheLocalCalendar(t *testing.T) {
	after := time.Date(2027, 3, 27, 12, 0, 0, 0, time.UTC) // the day before the clocks change
	for every, want := range map[string]string{"weekly": "Mon Mar 29 07:00, 167h0m0s", "monthly": "Thu Apr 1 07:00, 743h0m0s"} {
		spec := Spec{Mail: every, Terms: Terms{Timezone: "Europe/Berlin"}}
		due := spec.NextEmail(after)
		from, to := spec.Period(due, -1)
		if got := due.Format("Mon Jan 2 15:04, ") + to.Sub(from).String(); got != want || !spec.NextEmail(due).After(due) {
			t.Errorf("%s: got %s", every, got)
		}
	}
}

func TestCellsStayTextInASpreadsheet(t *testing.T) {
	var out strings.Builder
	if err := WriteCSV(&out, []Row{{Name: `=1+1`}, {Name: `a,"b";@c`}}); err != nil {
		t.Fatal(err)
	}
	if lines := strings.Split(out.String(), "\n"); !strings.HasPrefix(lines[1], `'=1+1,,0,`) || !strings.HasPrefix(lines[2], `"a,""b"";'@c",`) {
		t.Errorf("got %q", lines)
	}
}
