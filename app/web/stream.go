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

// stallLimit is how long a download may make no progress. It replaces the server's timeout, which covers the whole response.
const stallLimit = time.Minute

// Stream sends a body that is too large to buffer, as write produces it. If write
// fails the connection is cut, so that a partial download cannot be mistaken for a complete one.
func Stream(c *fiber.Ctx, write func(io.Writer) error) error {
	from, to := io.Pipe()
	conn := c.Context().Conn()
	route := c.Route().Path
	go func() {
		err := writeBuffered(to, write)
		if err != nil && !errors.Is(err, io.ErrClosedPipe) {
			slog.Error("failed to stream a download", "route", route, "error", err)
		}
		to.CloseWithError(err)
	}()
	c.Context().SetBodyStream(download{PipeReader: from, conn: conn}, -1)
	return nil
}

func writeBuffered(to io.Writer, write func(io.Writer) error) error {
	buffered := bufio.NewWriterSize(to, 32<<10)
	if err := write(buffered); err != nil {
		return err
	}
	return buffered.Flush()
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
