// Bench measures the real binary with both databases, against loopback servers
// that it starts. Run every scenario with "go run ./bench", or name some.
// It reads /proc, so it needs Linux.
package main

import (
	"flag"
	"fmt"
	"maps"
	"os"
	"runtime"
	"slices"

	"stillup/internal/testenv/instance"
)

// scenarios is filled by the init of each scenario's file.
var scenarios = map[string]func(*run){}

// children are the servers and clients that run in processes of their own, so that their CPU is counted apart.
var children = map[string]func(args []string) error{}

var (
	seconds     = flag.Int("seconds", 0, "measure for this long instead of the scenario's own time")
	profileAddr = flag.String("profile", "", "have the app serve Go profiles on this address")
)

func main() {
	flag.Parse()
	if flag.Arg(0) == "child" {
		if err := children[flag.Arg(1)](flag.Args()[2:]); err != nil {
			fmt.Fprintln(os.Stderr, err)
			os.Exit(1)
		}
		return
	}
	known := slices.Sorted(maps.Keys(scenarios))
	names := flag.Args()
	if len(names) == 0 {
		names = known
	}
	failed := false
	for _, name := range names {
		if scenarios[name] == nil {
			fmt.Fprintf(os.Stderr, "no scenario %q; there are %v\n", name, known)
			os.Exit(2)
		}
		fmt.Printf("\n== %s (%d cores)\n", name, runtime.NumCPU())
		failed = !play(scenarios[name]) || failed
	}
	instance.RemoveBinary()
	if failed {
		os.Exit(1)
	}
}
