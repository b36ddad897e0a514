//go:build !unix

package wrap

import "os"

var forwarded = []os.Signal{os.Interrupt}
