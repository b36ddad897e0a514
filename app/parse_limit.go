package app

import (
	"context"

	"github.com/gofiber/fiber/v2"
	"golang.org/x/sync/semaphore"
)

// parseLimiter limits the total size of the bodies that are being parsed as JSON or YAML.
type parseLimiter struct{ budget *semaphore.Weighted }

func newParseLimiter() parseLimiter {
	return parseLimiter{budget: semaphore.NewWeighted(maxParsedBytes)}
}

// forJSON never makes a small body wait.
func (l parseLimiter) forJSON(c *fiber.Ctx) error {
	if size := len(c.BodyRaw()); size > 8*smallBodyBytes {
		return l.acquire(c, size)
	}
	return c.Next()
}

// forFiles allows at most two files at a time, because YAML aliases can expand a small file greatly.
func (l parseLimiter) forFiles(c *fiber.Ctx) error {
	if c.Method() != fiber.MethodPost {
		return c.Next()
	}
	return l.acquire(c, max(len(c.BodyRaw()), maxParsedBytes/2))
}

func (l parseLimiter) acquire(c *fiber.Ctx, size int) error {
	waiting, cancel := context.WithTimeout(context.Background(), maxParseWait)
	defer cancel()
	share := int64(min(size, maxParsedBytes))
	if err := l.budget.Acquire(waiting, share); err != nil {
		return errTooManyUploads
	}
	defer l.budget.Release(share)
	return c.Next()
}
