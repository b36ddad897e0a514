package main

import (
	"bytes"
	"crypto/tls"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"github.com/valyala/fasthttp"

	"stillup/internal/testenv/certs"
	"stillup/internal/testenv/instance"
)

func init() {
	children["target"] = serveTarget
	children["bare"] = bareLoop
}

// site is the loopback server that is checked. /ok/N responds with 200 with 1 KB,
// unless N is below the number last sent to /break/; /hang/N never responds.
type site struct {
	instance.Client
}

func (r *run) startSite() site {
	addr := instance.FreeAddr()
	r.child("target", addr)
	return site{instance.Client{T: r, URL: "http://" + addr}}
}

// startTLSSite is trusted by every process that is started after it.
func (r *run) startTLSSite() site {
	ca := certs.NewCA(r)
	dir := r.TempDir()
	addr := instance.FreeAddr()
	leaf := ca.Issue(r, certs.Spec{NotAfter: time.Now().AddDate(1, 0, 0)})
	caFile := filepath.Join(dir, "ca.pem")
	leafFile := filepath.Join(dir, "leaf.pem")
	r.check(os.WriteFile(caFile, []byte(ca.PEM()), 0o600))
	r.check(os.WriteFile(leafFile, []byte(leaf.PEM()+leaf.KeyPEM()), 0o600))
	r.child("target", addr, leafFile)
	r.check(os.Setenv("SSL_CERT_FILE", caFile))
	return site{instance.Client{T: r, URL: "https://" + addr}}
}

func (s site) breakBelow(n int) { s.Call(http.MethodGet, "/break/"+strconv.Itoa(n), "", nil) }

func serveTarget(args []string) error {
	listener, err := net.Listen("tcp", args[0])
	if err != nil {
		return err
	}
	if len(args) > 1 {
		leaf, err := tls.LoadX509KeyPair(args[1], args[1])
		if err != nil {
			return err
		}
		listener = tls.NewListener(listener, &tls.Config{
			Certificates:           []tls.Certificate{leaf},
			CurvePreferences:       []tls.CurveID{tls.X25519},
			SessionTicketsDisabled: true,
		})
	}
	page := bytes.Repeat([]byte("ready\n"), 170)
	var brokenBelow atomic.Int64
	fmt.Println("ready")
	return fasthttp.Serve(listener, func(c *fasthttp.RequestCtx) {
		kind, number, _ := strings.Cut(string(c.Path()[1:]), "/")
		n, _ := strconv.ParseInt(number, 10, 64)
		switch {
		case kind == "break":
			brokenBelow.Store(n)
		case kind == "hang":
			time.Sleep(15 * time.Second)
		case n < brokenBelow.Load():
			c.SetStatusCode(http.StatusServiceUnavailable)
		default:
			c.SetBody(page)
		}
	})
}

// bareCPU is the CPU time a request of a plain net/http loop at the rate.
func (r *run) bareCPU(url string, perSecond int, window time.Duration) time.Duration {
	loop := r.child("bare", url, strconv.Itoa(perSecond))
	defer loop.Stop()
	time.Sleep(time.Second)
	before := cpuOf(loop.PID())
	time.Sleep(window)
	if loop.Exited() {
		r.Fatalf("the bare loop failed: %s", loop.Log())
	}
	return (cpuOf(loop.PID()) - before) / time.Duration(float64(perSecond)*window.Seconds())
}

// bareLoop opens a new connection for each request, and starts them in as many
// waves a second as Stillup does, so that neither gains from being woken less.
func bareLoop(args []string) error {
	const waves = 20
	perSecond, err := strconv.Atoi(args[1])
	if err != nil {
		return err
	}
	client := &http.Client{Timeout: 10 * time.Second, Transport: &http.Transport{DisableKeepAlives: true}}
	failed := make(chan error)
	fmt.Println("ready")
	began := time.Now()
	for wave, sent := 1, 0; time.Since(began) < time.Hour; wave++ {
		select {
		case err := <-failed:
			return err
		case <-time.After(time.Until(began.Add(time.Duration(wave) * time.Second / waves))):
		}
		for ; sent < wave*perSecond/waves; sent++ {
			go func() {
				resp, err := client.Get(args[0])
				if err != nil {
					failed <- err
					return
				}
				_, _ = io.Copy(io.Discard, resp.Body)
				resp.Body.Close()
			}()
		}
	}
	return nil
}
