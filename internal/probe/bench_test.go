package probe

import (
	"crypto/tls"
	"io"
	"net/http"
	"strings"
	"testing"
	"time"

	"stillup/internal/netguard"
	"stillup/internal/testenv/certs"
)

// BenchmarkHTTP sets a check beside a bare net/http loop with a new connection
// a request. Both figures include the server, which runs in the same process;
// with -cpu 1, the time is the CPU that one check costs.
func BenchmarkHTTP(b *testing.B) {
	ca := certs.NewCA(b)
	page := respondWith(`{"state":"up","filler":"` + strings.Repeat("x", 1000) + `"}`)
	for _, url := range []string{site(b, page), tlsSite(b, ca.Issue(b, certs.Spec{}).ServerConfig(), page)} {
		scheme, _, _ := strings.Cut(url, ":")
		b.Run(scheme+"/bare", func(b *testing.B) {
			client := &http.Client{
				Timeout:   10 * time.Second,
				Transport: &http.Transport{DisableKeepAlives: true, TLSClientConfig: &tls.Config{RootCAs: ca.Pool()}},
			}
			b.ReportAllocs()
			for b.Loop() {
				resp, err := client.Get(url)
				if err != nil {
					b.Fatal(err)
				}
				_, _ = io.Copy(io.Discard, resp.Body)
				resp.Body.Close()
			}
		})
		for _, variant := range [][2]string{{"check", ""}, {"check_json", `{"source":"json","path":"state","value":"up"}`}} {
			b.Run(scheme+"/"+variant[0], func(b *testing.B) {
				p := New(netguard.New(netguard.Config{}))
				req := Request{
					Reach:    netguard.Private,
					Settings: normalized(b, `{"type":"http","target":%q,"http":{"tls":{"ca":%q}},"assertions":[%s]}`, url, ca.PEM(), variant[1]),
				}
				b.ReportAllocs()
				for b.Loop() {
					if res := p.Check(b.Context(), req); !res.OK {
						b.Fatal(res.Error)
					}
				}
			})
		}
	}
}
