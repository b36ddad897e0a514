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

type kumaResponse struct {
	OK      bool   `json:"ok"`
	Message string `json:"msg,omitempty"`
}

// kuma is Uptime Kuma's push URL.
func (h handlers) kuma(c *fiber.Ctx) error {
	c.Set(fiber.HeaderCacheControl, "no-store")
	request := heartbeats.Request{Ping: describe(c), RefusePaused: true}
	request.Token = heartbeats.CanonicalToken(c.Params("token"))
	status := c.Query("status")
	setOutcome(&request.Ping, status == "" || status == "up", c.Query("msg"))
	if millis, given := kumaLatency(c); given {
		if millis < 0 || millis > maxKumaMillis {
			return c.Status(fiber.StatusNotFound).JSON(kumaResponse{Message: "Invalid ping value. Must be between 0 and 100000000000 ms."})
		}
		request.Duration = time.Duration(millis * float64(time.Millisecond))
	}
	_, err := h.heartbeats.Ping(context.Background(), request)
	if errors.Is(err, heartbeats.ErrUnknown) || errors.Is(err, heartbeats.ErrPaused) {
		return c.Status(fiber.StatusNotFound).JSON(kumaResponse{Message: "Monitor not found or not active."})
	}
	if err != nil {
		return err
	}
	return c.JSON(kumaResponse{OK: true})
}

// kumaLatency ignores a value that is not a number, as Uptime Kuma does.
func kumaLatency(c *fiber.Ctx) (millis float64, given bool) {
	millis, err := strconv.ParseFloat(c.Query("ping"), 64)
	if err != nil {
		return 0, false
	}
	return millis, !math.IsNaN(millis)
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
	request := heartbeats.Request{Ping: describe(c)}
	request.Token = heartbeats.GatusToken(c.Params("key"), strings.TrimSpace(bearer))
	setOutcome(&request.Ping, success == "true", c.Query("error"))
	var err error
	request.Duration, err = time.ParseDuration(c.Query("duration", "0"))
	validDuration := err == nil && request.Duration >= 0
	if !validDuration {
		return c.Status(fiber.StatusBadRequest).SendString("duration must be a time such as 1.5s")
	}
	_, err = h.heartbeats.Ping(context.Background(), request)
	if errors.Is(err, heartbeats.ErrUnknown) {
		return c.Status(fiber.StatusNotFound).SendString("not found")
	}
	return err
}

// setOutcome stores the message as the body too, where keywords and the log find it.
func setOutcome(p *heartbeat.Ping, ok bool, message string) {
	p.Body = []byte(message)
	if !ok {
		p.Kind = heartbeat.Fail
		p.Message = text.Cut(text.Line(message), maxMessage)
	}
}
