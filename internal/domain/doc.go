// Package domain holds, in its subpackages, the rules that need no clock, database or network.
// They import only each other and internal/lib.
package domain
