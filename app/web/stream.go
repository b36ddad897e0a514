package web

import (
	"bufio"
	"errors"
	"io"
	"log/slog"
	"net"
	"time"

	"github.com/gofiber/fiber/v2"
)

// stallLimit is how long a download may stand still. The server's own limit is on the whole reply.
const stallLimit = time.Minute

// Stream sends a body that is too large to hold, as write makes it. If write
// fails the connection is cut, so that a part cannot pass for the whole.
func Stream(c *fiber.Ctx, write func(io.Writer) error) error {
	from, to := io.Pipe()
	conn := c.Context().Conn()
	route := c.Route().Path
	go func() {
		buffered := bufio.NewWriterSize(to, 32<<10)
		err := write(buffered)
		if err == nil {
			err = buffered.Flush()
		}
		if err != nil && !errors.Is(err, io.ErrClosedPipe) {
			slog.Error("download failed", "route", route, "error", err)
		}
		to.CloseWithError(err)
	}()
	c.Context().SetBodyStream(download{from, conn}, -1)
	return nil
}

type download struct {
	*io.PipeReader
	conn net.Conn
}

func (d download) Read(p []byte) (int, error) {
	n, err := d.PipeReader.Read(p)
	_ = d.conn.SetWriteDeadline(time.Now().Add(stallLimit))
	return n, err
}
