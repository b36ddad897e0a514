// Package wake tells a loop that there is work, without waiting for it.
package wake

// Signal is a channel that the loop receives from. Calls of Notify that it has not seen yet count as one.
type Signal chan struct{}

// New returns a signal with no notification pending.
func New() Signal { return make(Signal, 1) }

// Notify wakes the loop. It never blocks.
func (s Signal) Notify() {
	select {
	case s <- struct{}{}:
	default:
	}
}
