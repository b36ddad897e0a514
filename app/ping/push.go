package ping

import (
	"context"
	"errors"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/gofiber/fiber/v2"

	"stillup/internal/domain/heartbeat"
	"stillup/internal/lib/text"
	"stillup/internal/service/heartbeats"
)

const maxKumaMillis = 1e11

type kumaReply struct {
	OK      bool   `json:"ok"`
	Message string `json:"msg,omitempty"`
}

// kuma is Uptime Kuma's push URL.
func (h handlers) kuma(c *fiber.Ctx) error {
	c.Set(fiber.HeaderCacheControl, "no-store")
	r := heartbeats.Request{Ping: describe(c), RefusePaused: true}
	r.Token = heartbeats.CanonicalToken(c.Params("token"))
	status := c.Query("status")
	outcome(&r.Ping, status == "" || status == "up", c.Query("msg"))
	if millis, err := strconv.ParseFloat(c.Query("ping"), 64); err == nil && !math.IsNaN(millis) {
		if millis < 0 || millis > maxKumaMillis {
			return c.Status(fiber.StatusNotFound).JSON(kumaReply{Message: "Invalid ping value. Must be between 0 and 100000000000 ms."})
		}
		r.Duration = time.Duration(millis * float64(time.Millisecond))
	}
	_, err := h.heartbeats.Ping(context.Background(), r)
	if errors.Is(err, heartbeats.ErrUnknown) || errors.Is(err, heartbeats.ErrPaused) {
		return c.Status(fiber.StatusNotFound).JSON(kumaReply{Message: "Monitor not found or not active."})
	}
	if err != nil {
		return err
	}
	return c.JSON(kumaReply{OK: true})
}

// gatus is the push URL of a Gatus external endpoint.
func (h handlers) gatus(c *fiber.Ctx) error {
	success := c.Query("success")
	if success != "true" && success != "false" {
		return c.Status(fiber.StatusBadRequest).SendString("success must be true or false")
	}
	bearer, ok := strings.CutPrefix(c.Get(fiber.HeaderAuthorization), "Bearer ")
	if !ok {
		return c.Status(fiber.StatusUnauthorized).SendString("send the token as Authorization: Bearer TOKEN")
	}
	r := heartbeats.Request{Ping: describe(c)}
	r.Token = heartbeats.GatusToken(c.Params("key"), strings.TrimSpace(bearer))
	outcome(&r.Ping, success == "true", c.Query("error"))
	var err error
	r.Duration, err = time.ParseDuration(c.Query("duration", "0"))
	if err != nil || r.Duration < 0 {
		return c.Status(fiber.StatusBadRequest).SendString("duration must be a time such as 1.5s")
	}
	_, err = h.heartbeats.Ping(context.Background(), r)
	if errors.Is(err, heartbeats.ErrUnknown) {
		return c.Status(fiber.StatusNotFound).SendString("not found")
	}
	return err
}

// outcome keeps the message as the body too, where keywords and the log find it.
func outcome(p *heartbeat.Ping, ok bool, message string) {
	p.Body = []byte(message)
	if !ok {
		p.Kind = heartbeat.Fail
		p.Message = text.Cut(text.Line(message), maxMessage)
	}
}
