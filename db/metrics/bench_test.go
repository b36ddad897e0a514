package metrics_test

import (
	"math/rand/v2"
	"strconv"
	"testing"
	"time"

	"github.com/ClickHouse/clickhouse-go/v2"

	"stillup/db/metrics"
	"stillup/internal/testenv"
)

// BenchmarkInsert sends a second's results at a time, each of another monitor.
// The server's CPU covers its inserts and merges.
func BenchmarkInsert(b *testing.B) {
	for _, size := range []int{1, 1000, 3300} {
		b.Run(strconv.Itoa(size), func(b *testing.B) {
			url := testenv.ClickHouseURL(b)
			s, conn := open(b, url, metrics.Retention{}), connect(b, url)
			r := rand.New(rand.NewPCG(1, 2))
			sites, rows := newSites(r, 30*size), make([]metrics.Result, size)
			before, second := serverMicroseconds(b, conn), 0
			for ; b.Loop(); second++ {
				for i := range rows {
					rows[i] = sites[i*30+second%30].check(r, midnight.Add(time.Duration(second/30*30)*time.Second))
				}
				store(b, s, rows...)
			}
			b.ReportMetric((serverMicroseconds(b, conn)-before)/float64(second*size), "server-µs/row")
		})
	}
}

func serverMicroseconds(b *testing.B, conn clickhouse.Conn) (total float64) {
	const sql = "SELECT toFloat64(sum(value)) FROM system.events WHERE event IN ('UserTimeMicroseconds', 'SystemTimeMicroseconds')"
	must(b, conn.QueryRow(b.Context(), sql).Scan(&total))
	return total
}

// BenchmarkDisk stores a day of checks at 30 s and weighs the merged tables.
func BenchmarkDisk(b *testing.B) {
	for b.Loop() {
		url := testenv.ClickHouseURL(b)
		s, conn := open(b, url, metrics.Retention{}), connect(b, url)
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
