package metrics_test

import (
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"stillup/db/local"
	"stillup/db/metrics"
	"stillup/internal/testenv"
)

// BenchmarkInsert sends a second's results at a time, each of another monitor.
// The server's CPU covers its inserts and merges.
func BenchmarkInsert(b *testing.B) {
	for _, size := range []int{1, 1000, 3300} {
		b.Run(strconv.Itoa(size), func(b *testing.B) {
			dir := b.TempDir()
			engine, err := local.StartClickHouse(b.Context(), dir)
			must(b, err)
			defer engine.Stop()
			s := open(b, engine.URL, metrics.Retention{})
			r := rand.New(rand.NewPCG(1, 2))
			sites := newSites(r, 30*size)
			rows := make([]metrics.Result, size)
			before := serverMilliseconds(b, dir)
			second := 0
			for ; b.Loop(); second++ {
				for i := range rows {
					rows[i] = sites[i*30+second%30].check(r, midnight.Add(time.Duration(second/30*30)*time.Second))
				}
				store(b, s, rows...)
			}
			b.ReportMetric((serverMilliseconds(b, dir)-before)/float64(second), "server-ms/op")
		})
	}
}

// serverMilliseconds is the engine's CPU time so far. It needs Linux.
func serverMilliseconds(b *testing.B, dir string) (total float64) {
	pid, err := local.ClickHousePID(dir)
	must(b, err)
	stat, err := os.ReadFile("/proc/" + strconv.Itoa(pid) + "/stat")
	must(b, err)
	const userTime, systemTime, tickMilliseconds = 13, 14, 10
	for _, field := range strings.Fields(string(stat))[userTime : systemTime+1] {
		ticks, err := strconv.ParseFloat(field, 64)
		must(b, err)
		total += ticks * tickMilliseconds
	}
	return total
}

// BenchmarkDisk stores a day of checks at 30 s and weighs the merged tables.
func BenchmarkDisk(b *testing.B) {
	for b.Loop() {
		url := testenv.ClickHouseURL(b)
		s := open(b, url, metrics.Retention{})
		conn := connect(b, url)
		r := rand.New(rand.NewPCG(1, 2))
		sites := newSites(r, 150)
		var rows []metrics.Result
		for at := midnight.Add(-day); at.Before(midnight); at = at.Add(30 * time.Second) {
			for _, site := range sites {
				rows = append(rows, site.check(r, at))
			}
		}
		store(b, s, rows...)
		for _, table := range []string{"results", "results_hourly", "results_daily"} {
			var size uint64
			must(b, conn.Exec(b.Context(), "OPTIMIZE TABLE "+table+" FINAL"))
			const sql = "SELECT sum(bytes_on_disk) FROM system.parts WHERE active AND database = currentDatabase() AND table = ?"
			must(b, conn.QueryRow(b.Context(), sql, table).Scan(&size))
			b.ReportMetric(float64(size)/float64(len(rows)), table+"-B/check")
		}
	}
}

// BenchmarkReads asks for one monitor's pages, among ten with a year of checks at 5 minutes.
func BenchmarkReads(b *testing.B) {
	s := open(b, testenv.ClickHouseURL(b), metrics.Retention{})
	r := rand.New(rand.NewPCG(1, 2))
	sites := newSites(r, 10)
	from := midnight.Add(-365 * day)
	sites[0].id = monitor
	var rows []metrics.Result
	for at := from; at.Before(midnight); at = at.Add(5 * time.Minute) {
		for _, site := range sites {
			rows = append(rows, site.check(r, at))
		}
	}
	for chunk := range slices.Chunk(rows, 100_000) {
		store(b, s, chunk...)
	}
	read := func(name string, query func() error) {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				must(b, query())
			}
		})
	}
	read("results", func() error {
		_, _, err := s.Results(b.Context(), workspace, monitor, metrics.ResultsQuery{})
		return err
	})
	for name, length := range map[string]time.Duration{"day": day, "year": 365 * day} {
		read("series/"+name, func() error {
			_, err := s.Series(b.Context(), workspace, monitors, midnight.Add(-length), midnight, 0)
			return err
		})
	}
	read("summary/day", func() error {
		_, err := s.Summary(b.Context(), workspace, monitors, midnight.Add(-day-time.Minute), midnight.Add(-time.Minute))
		return err
	})
}
