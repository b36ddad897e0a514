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
		"half the budget":      {tally: Tally{UpSeconds: month - 1290, DownSeconds: 1290}, uptime: "99.95%", budget: "50% left"},
		"overspent":            {tally: Tally{UpSeconds: month - 6191.5, DownSeconds: 6191.5}, uptime: "99.761%", budget: "Overspent by 1 h"},
		"a moment in an epoch": {tally: Tally{UpSeconds: 10_000 * 120 * month, DownSeconds: 0.001}, uptime: "99.999%", budget: "99% left"},
		"never down":           {tally: Tally{UpSeconds: 60}, uptime: "100%", budget: "100% left"},
	} {
		t.Run(name, func(t *testing.T) {
			if f := tc.tally.Figures(99.9); f.Uptime() != tc.uptime || f.Budget.String() != tc.budget {
				t.Errorf("got %s and %s", f.Uptime(), f.Budget)
			}
		})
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
		"a blip":             {downAgo: 30 * time.Second, lasted: 30 * time.Second, want: 0},
		"a minute, just now": {downAgo: time.Minute, lasted: time.Minute, want: time.Hour},
		"over a while ago":   {downAgo: 20 * time.Minute, lasted: 10 * time.Minute, want: 6 * time.Hour},
		"long over":          {downAgo: 2 * time.Hour, lasted: time.Hour, want: 0},
	} {
		t.Run(name, func(t *testing.T) {
			h := monitor.History{
				{At: now.Add(-24 * time.Hour), State: monitor.Up},
				{At: now.Add(-tc.downAgo), State: monitor.Down},
				{At: now.Add(tc.lasted - tc.downAgo), State: monitor.Up},
			}
			if _, window := Burn([]monitor.History{h}, 99.9, now); window != tc.want {
				t.Errorf("burning over %v, want %v", window, tc.want)
			}
		})
	}
}

func TestEmailFollowsTheLocalCalendar(t *testing.T) {
	after := time.Date(2027, 3, 27, 12, 0, 0, 0, time.UTC) // the day before the clocks change
	for every, want := range map[string]string{"weekly": "Mon Mar 29 07:00, 167h0m0s", "monthly": "Thu Apr 1 07:00, 743h0m0s"} {
		t.Run(every, func(t *testing.T) {
			spec := Spec{EmailSchedule: every, Terms: Terms{Timezone: "Europe/Berlin"}}
			due := spec.NextEmail(after)
			from, to := spec.Period(due, -1)
			if got := due.Format("Mon Jan 2 15:04, ") + to.Sub(from).String(); got != want || !spec.NextEmail(due).After(due) {
				t.Errorf("%s: got %s", every, got)
			}
		})
	}
}

func TestCellsStayTextInASpreadsheet(t *testing.T) {
	var out strings.Builder
	if err := WriteCSV(&out, []Row{{Name: `=1+1`}, {Name: `a,"b";@c`}}); err != nil {
		t.Fatal(err)
	}
	if lines := strings.Split(out.String(), "\n"); !strings.HasPrefix(lines[1], `'=1+1,,0,`) || !strings.HasPrefix(lines[2],
		`"a,""b"";'@c",`) {
		t.Errorf("got %q", lines)
	}
}
