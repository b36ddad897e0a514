package probe

import (
	"fmt"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"stillup/internal/probe/rdap"
)

const domainSettings = `{"type":"domain","target":%q,"domain":{"min_days":%d}}`

type registryServer struct {
	requests atomic.Int32
	limited  atomic.Bool
	expiry   time.Time
}

func newRegistry(t *testing.T) (*harness, *registryServer) {
	h := newHarness(t)
	registry := &registryServer{expiry: inDays(100).UTC().Truncate(time.Second)}
	server := site(t, func(w http.ResponseWriter, r *http.Request) {
		registry.requests.Add(1)
		status, known := map[string]string{"/v1/domain/shop.test": "active", "/v1/domain/held.test": "client hold"}[r.URL.Path]
		switch {
		case registry.limited.Load():
			w.Header().Set("Retry-After", "3600")
			w.WriteHeader(http.StatusTooManyRequests)
		case !known:
			w.WriteHeader(http.StatusNotFound)
		default:
			fmt.Fprintf(w, `{"objectClassName":"domain","status":[%q],"events":[
				{"eventAction":"expiration","eventDate":%q},
				{"eventAction":"registration","eventDate":"2001-01-01T00:00:00Z"}]}`,
				status, registry.expiry.Format(time.RFC3339))
		}
	})
	h.rdap.BootstrapURL = site(t, respondWith(`{"services":[[["example","test"],["`+server+`/v1/"]]]}`))
	return h, registry
}

func TestDomainExpiry(t *testing.T) {
	h, registry := newRegistry(t)
	if res := h.up(domainSettings, "www.shop.test", 0); !res.DomainExpiresAt.Equal(registry.expiry) {
		t.Errorf("expires %v, want %v", res.DomainExpiresAt, registry.expiry)
	}
	h.want("in less than 200 days", domainSettings, "shop.test", 200)
	if registry.requests.Load() != 1 {
		t.Errorf("the registry was asked %d times", registry.requests.Load())
	}
	h.want("is not registered", domainSettings, "free.test", 0)
	h.want("client hold", domainSettings, "held.test", 0)
	h.want("IANA lists no RDAP server", domainSettings, "shop.invalid", 0)
	h.advance(101 * 24 * time.Hour)
	h.want("The domain expired on", domainSettings, "shop.test", 0)
}

func TestRateLimitedRegistryIsLeftAlone(t *testing.T) {
	h, registry := newRegistry(t)
	h.up(domainSettings, "shop.test", 0)
	registry.limited.Store(true)
	h.advance(rdap.RegistrationTTL)
	h.up(domainSettings, "shop.test", 0)
	res := h.check(domainSettings, "held.test", 0)
	if !res.Inconclusive || !strings.Contains(res.Error, "rate limit was reached") || registry.requests.Load() != 2 {
		t.Errorf("got %+v after %d requests", res, registry.requests.Load())
	}
	registry.limited.Store(false)
	h.advance(time.Hour)
	h.want("client hold", domainSettings, "held.test", 0)
}
