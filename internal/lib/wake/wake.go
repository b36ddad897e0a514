// Package wake tells a loop that there is work, without waiting for it.
package wake

// Signal is received from by the loop. Calls of Up that it has not yet seen count as one.
type Signal chan struct{}

// New returns a signal that is not up.
func New() Signal { return make(Signal, 1) }

// Notify never blocks.
func (s Signal) Notify() {
	select {
	case s <- struct{}{}:
	default:
	}
}
