package cron

import (
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"stillup/internal/lib/fault"
)

func table(t testing.TB, name string) (rows [][]string) {
	t.Helper()
	text, err := os.ReadFile("testdata/" + name)
	if err != nil || len(text) == 0 {
		t.Fatalf("%s is missing or empty: %v", name, err)
	}
	for line := range strings.Lines(string(text)) {
		if row := strings.Split(strings.TrimSuffix(line, "\n"), "\t"); row[0] != "expression" {
			rows = append(rows, row)
		}
	}
	return rows
}

type failer interface {
	Helper()
	Fatalf(format string, args ...any)
}

func mustParse(t failer, expression, zone string) *Schedule {
	t.Helper()
	s, err := Parse(expression, zone)
	if err != nil {
		t.Fatalf("%q in %q: %v", expression, zone, err)
	}
	return s
}

func instant(t testing.TB, text string) time.Time {
	t.Helper()
	at, err := time.Parse(time.RFC3339, text)
	if err != nil {
		t.Fatal(err)
	}
	return at
}

func upcoming(s *Schedule, after time.Time, count int) (runs []string) {
	for _, run := range s.Upcoming(after, count) {
		runs = append(runs, run.Format(time.RFC3339))
	}
	return runs
}

func TestRunsMatchTheReferenceTables(t *testing.T) {
	for file, kind := range map[string]Kind{"cron.tsv": Cron, "oncalendar.tsv": OnCalendar} {
		t.Run(file, func(t *testing.T) {
			for _, row := range table(t, file) {
				s := mustParse(t, row[0], row[1])
				if got := upcoming(s, instant(t, row[2]), 4); s.Kind() != kind || !slices.Equal(got, row[3:]) {
					t.Errorf("%v as %s:\ngot  %v\nwant %v", row[:3], s.Kind(), got, row[3:])
				}
			}
		})
	}
}

func TestInvalidExpressionsAreRefused(t *testing.T) {
	for _, row := range table(t, "invalid.txt") {
		t.Run(row[1], func(t *testing.T) {
			if _, err := Parse(row[0], "UTC"); !fault.Is(err, fault.CodeInvalid) {
				t.Errorf("%q (%s): got %v", row[0], row[1], err)
			}
		})
	}
}

func TestRefusalsNameTheFieldAndTheCause(t *testing.T) {
	for _, tc := range []struct{ expression, zone, want string }{
		{expression: "60 * * * *", want: `expression: has "60" as the minute, which must be 0 to 59`},
		{expression: "-5 * * * *", want: `"-5" as the minute`},
		{expression: "0 0 30 2 *", want: "never runs: there is no day on the 30th in February"},
		{expression: "0-5 * * *", want: "must have 5 fields"},
		{expression: "0 0 12 * * ?", want: "not 6"},
		{expression: "0 0 12 * * MON-FRI /bin/job", want: "not 6"},
		{expression: "0 0 * * /bin/job", want: "day of week"},
		{expression: "@every 5m", want: "set an interval"},
		{expression: "every day", want: "neither a weekday"},
		{expression: "*:*/5", want: "writes a step as 0/5"},
		{expression: "Sun..Mon", want: "starts after it ends"},
		{expression: "10:00 01-01", want: "out of place"},
		{expression: " \n# nothing", want: "is empty"},
		{expression: "@daily a\n@hourly b", want: "more than one"},
		{expression: "0 0 * * *\x00", want: "not text"},
		{expression: strings.Repeat("1,", MaxLength), want: "at most"},
		{expression: "CRON_TZ=Mars/Base @daily", want: "expression: has the unknown time zone"},
		{expression: "@daily", zone: "Mars/Base", want: "timezone: has the unknown time zone"},
		{expression: "@daily", zone: "Local", want: "timezone:"},
		{expression: "@daily", zone: "Europe//Berlin", want: "timezone:"},
	} {
		t.Run(tc.want, func(t *testing.T) {
			if _, err := Parse(tc.expression, tc.zone); err == nil || !strings.Contains(err.Error(), tc.want) {
				t.Errorf("%.40q: got %v, want %q", tc.expression, err, tc.want)
			}
		})
	}
}

func TestPastedTextIsNormalised(t *testing.T) {
	for _, tc := range []struct{ text, zone, expression, wantZone string }{
		{text: " 0\t9  * *\u00a0mon-Fri \r\n", expression: "0 9 * * MON-FRI", wantZone: "UTC"},
		{text: "@DAILY /bin/job", zone: " europe/BERLIN ", expression: "@daily", wantZone: "Europe/Berlin"},
		{
			text:       "30 2 * * * root FOO=1 /bin/job --at 10:00 >/dev/null 2>&1 # nightly",
			zone:       "america/new york",
			expression: "30 2 * * *",
			wantZone:   "America/New_York",
		},
		{text: "CRON_TZ=Asia/Tokyo 0 6 * * ?", zone: "Europe/Berlin", expression: "0 6 * * ?", wantZone: "Asia/Tokyo"},
		{text: "# backup\r\nMAILTO=ops\r\nTZ=\"Etc/GMT+5\"\r\n0 6 * * * job\r\n", expression: "0 6 * * *", wantZone: "Etc/GMT+5"},
		{text: `- cron: '*/5 * * * *' # often`, zone: "us/eastern", expression: "*/5 * * * *", wantZone: "US/Eastern"},
		{text: `schedule: "CRON_TZ=UTC 0 0 1 january *"`, zone: "Asia/Tokyo", expression: "0 0 1 JANUARY *", wantZone: "UTC"},
		{
			text:       "[Timer]\nOnCalendar=mon..FRI 09:00 asia/tokyo\nPersistent=true",
			zone:       "UTC",
			expression: "Mon..Fri 09:00",
			wantZone:   "Asia/Tokyo",
		},
		{text: "oncalendar = Daily UTC", zone: "Asia/Tokyo", expression: "daily", wantZone: "UTC"},
	} {
		t.Run(tc.expression, func(t *testing.T) {
			if s := mustParse(t, tc.text, tc.zone); s.Expression() != tc.expression || s.Timezone() != tc.wantZone {
				t.Errorf("%q: got %q in %s", tc.text, s.Expression(), s.Timezone())
			}
		})
	}
}

func TestRunsOutsideTheTables(t *testing.T) {
	for _, tc := range []struct{ name, expression, zone, after, want string }{
		{
			name:       "two runs on one jump make one",
			expression: "15,45 2 * * *",
			zone:       "America/New_York",
			after:      "2027-03-14T06:00:00Z",
			want:       "2027-03-14T07:00:00Z 2027-03-15T06:15:00Z",
		},
		{
			name:       "from the second pass",
			expression: "45 1 * * *",
			zone:       "America/New_York",
			after:      "2027-11-07T06:10:00Z",
			want:       "2027-11-08T06:45:00Z 2027-11-09T06:45:00Z",
		},
		{
			name:       "a weekday beside an impossible date",
			expression: "0 0 31 2 1",
			after:      "2027-01-01T00:00:00Z",
			want:       "2027-02-01T00:00:00Z 2027-02-08T00:00:00Z",
		},
		{
			name:       "a week that ends on Sunday",
			expression: "0 0 * * sat-sun",
			after:      "2027-01-01T00:00:00Z",
			want:       "2027-01-02T00:00:00Z 2027-01-03T00:00:00Z",
		},
		{
			name:       "the last Monday in May",
			expression: "Mon *-05~07/1",
			after:      "2027-01-01T00:00:00Z",
			want:       "2027-05-31T00:00:00Z 2028-05-29T00:00:00Z",
		},
		{
			name:       "the longest gap",
			expression: "Mon *-02-29",
			zone:       "Europe/Berlin",
			after:      "2072-03-01T00:00:00Z",
			want:       "2112-02-28T23:00:00Z 2140-02-28T23:00:00Z",
		},
		{
			name:       "the end of a distant leap year",
			expression: "0 12 * * *",
			zone:       "Europe/Berlin",
			after:      "2040-12-31T05:00:00Z",
			want:       "2040-12-31T11:00:00Z 2041-01-01T11:00:00Z",
		},
		{name: "only one run is left", expression: "27-06-01 12:00:05.5", after: "2027-01-01T00:00:00Z", want: "2027-06-01T12:00:05Z"},
	} {
		t.Run(tc.name, func(t *testing.T) {
			if got := upcoming(mustParse(t, tc.expression, tc.zone), instant(t, tc.after), 2); strings.Join(got, " ") != tc.want {
				t.Errorf("got %v, want %s", got, tc.want)
			}
		})
	}
}

func TestNextCertainLeavesOutWhatSchedulersDisagreeOn(t *testing.T) {
	for _, tc := range []struct{ expression, after, want string }{
		{expression: "30 2 * * *", after: "2027-03-13T07:30:00Z", want: "2027-03-15T06:30:00Z"},
		{expression: "0 3 * * *", after: "2027-03-13T08:00:00Z", want: "2027-03-14T07:00:00Z"},
		{expression: "30 1 * * *", after: "2027-11-06T05:30:00Z", want: "2027-11-07T05:30:00Z"},
		{expression: "30 1 * * *", after: "2027-11-07T05:30:00Z", want: "2027-11-08T06:30:00Z"},
		{expression: "0 * * * *", after: "2027-11-07T05:00:00Z", want: "2027-11-07T07:00:00Z"},
	} {
		t.Run(tc.expression+" after "+tc.after, func(t *testing.T) {
			if got, _ := mustParse(t, tc.expression, "America/New_York").NextCertain(instant(t, tc.after)); !got.Equal(instant(t, tc.want)) {
				t.Errorf("%q after %s: got %v, want %s", tc.expression, tc.after, got, tc.want)
			}
		})
	}
}

func TestDescribe(t *testing.T) {
	for expression, want := range map[string]string{
		"* * * * *":               "Every minute",
		"*/5 * * * *":             "Every 5 minutes",
		"*/45 * * * *":            "At minutes 0 and 45 of every hour",
		"@hourly":                 "Every hour",
		"0 */2 * * *":             "Every 2 hours",
		"30 2 * * *":              "At 02:30 every day",
		"0 6,12,18 * * 6,7":       "At 06:00, 12:00 and 18:00 on Saturday and Sunday",
		"*/10 9-17 * * 1-5":       "Every 10 minutes from 09:00 to 17:50 on Monday to Friday",
		"0 9-17 * * *":            "Every hour from 09:00 to 17:00",
		"5 1-3,20,22 * * *":       "At minute 5 of hours 1 to 3, 20 and 22",
		"0 0 1,22 * *":            "At 00:00 on the 1st and 22nd of every month",
		"0 0 13 * fri":            "At 00:00 on the 13th and on Friday",
		"0 0 1-31 * fri":          "At 00:00 every day",
		"Fri *-*-13":              "At 00:00 on the 13th if it falls on Friday",
		"0 0 L 2 *":               "At 00:00 on the last day in February",
		"0 18 LW * *":             "At 18:00 on the last weekday of every month",
		"0 9 * * 1#2,5L":          "At 09:00 on the 2nd Monday and the last Friday of every month",
		"*:*:0/10":                "Every 10 seconds",
		"*:*:30":                  "At second 30 of every minute",
		"2028..2035-06~3 1:02:03": "At 01:02:03 on the 3rd to last day in June in 2028 to 2035",
	} {
		t.Run(expression, func(t *testing.T) {
			if got := mustParse(t, expression, "").Describe(); got != want {
				t.Errorf("%q: got %q, want %q", expression, got, want)
			}
		})
	}
}

func FuzzParse(f *testing.F) {
	for _, file := range []string{"cron.tsv", "oncalendar.tsv", "invalid.txt"} {
		for _, row := range table(f, file) {
			f.Add(row[0], row[1], uint32(1_800_000_000))
		}
	}
	f.Add("# job\nCRON_TZ='Asia/Tokyo'\n@daily run", "", uint32(0))
	f.Add("OnCalendar=Mon, *-05~07/1 1..5:0/7:3.5 UTC", "", uint32(0))
	f.Fuzz(func(t *testing.T, expression, zone string, seconds uint32) {
		schedule, err := Parse(expression, zone)
		if err != nil {
			if !fault.Is(err, fault.CodeInvalid) {
				t.Fatalf("not a refusal: %v", err)
			}
			return
		}
		after := time.Unix(int64(seconds), 0)
		again := mustParse(t, schedule.Expression(), schedule.Timezone())
		if again.Describe() != schedule.Describe() || !slices.Equal(upcoming(again, after, 3), upcoming(schedule, after, 3)) {
			t.Fatalf("%q means something other than %q", schedule.Expression(), expression)
		}
		if run, ok := schedule.Next(after); ok && !run.After(after) {
			t.Fatalf("the run after %v is %v", after, run)
		}
	})
}

func BenchmarkParseAndNextCertain(b *testing.B) {
	after := time.Unix(1_800_000_000, 0)
	for b.Loop() {
		mustParse(b, "30 2 * * 1-5", "Europe/Berlin").NextCertain(after)
	}
}
