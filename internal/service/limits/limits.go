// Package limits counts attempts in PostgreSQL, so that a limit holds across
// processes and restarts.
package limits

import (
	"context"
	"crypto/sha256"
	"fmt"
	"math"
	"net/netip"
	"time"

	"stillup/db"
	"stillup/internal/lib/fault"
)

// Rule allows each subject Max attempts in a window that starts with its first.
type Rule struct {
	Name   string // unique among rules
	What   string // completes "too many", such as "sign-in attempts"
	Max    int
	Window time.Duration
}

// Take counts one attempt by subject, and refuses it when it is past the limit.
// Call it outside a transaction: an attempt that fails must still count.
func (r Rule) Take(ctx context.Context, store *db.Store, subject string) error {
	now := store.Now()
	row, err := store.TakeRateLimit(ctx, r.key(subject), now.Add(r.Window), now)
	if err != nil {
		return fmt.Errorf("count %s: %w", r.What, err)
	}
	if int(row.Used) <= r.Max {
		return nil
	}
	wait := row.ResetsAt.Sub(now)
	return fault.TooMany(wait, "too many %s; try again in %.0f min", r.What, math.Ceil(wait.Minutes()))
}

// Refund gives one attempt back, for rules that limit only failures.
func (r Rule) Refund(ctx context.Context, store *db.Store, subject string) error {
	if err := store.RefundRateLimit(ctx, r.key(subject)); err != nil {
		return fmt.Errorf("refund one of the %s: %w", r.What, err)
	}
	return nil
}

// key is hashed so that any subject fits and no address is stored.
func (r Rule) key(subject string) []byte {
	sum := sha256.Sum256([]byte(r.Name + "\x00" + subject))
	return sum[:]
}

// Network is the subject for a client's address. One IPv6 client has a whole /64.
func Network(address netip.Addr) string {
	address = address.Unmap()
	if address.Is6() {
		return netip.PrefixFrom(address, 64).Masked().String()
	}
	return address.String()
}
