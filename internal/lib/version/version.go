// Package version says which Stillup this is.
package version

import (
	"runtime/debug"
	"sync"
)

// String is the version that the go command stamped into the binary, or "dev".
var String = sync.OnceValue(func() string {
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" && info.Main.Version != "(devel)" {
		return info.Main.Version
	}
	return "dev"
})
