package testenv

import "testing"

func TestMain(m *testing.M) { Main(m) }

func TestStoresAreMigratedAndApart(t *testing.T) {
	first := Store(t)
	second := Store(t)
	_, err := first.Pool.Exec(t.Context(), "DROP TABLE river_job")
	must(t, err)
	if _, err := second.Pool.Exec(t.Context(), "SELECT FROM river_job"); err != nil {
		t.Errorf("a change to one store reached another: %v", err)
	}
}

func BenchmarkStore(b *testing.B) {
	Store(b)
	for b.Loop() {
		Store(b).Close()
	}
}
