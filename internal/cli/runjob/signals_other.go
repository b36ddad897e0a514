//go:build !unix

package runjob

import "os"

var forwarded = []os.Signal{os.Interrupt}
