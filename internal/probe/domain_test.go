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
	asked   atomic.Int32
	limited atomic.Bool
	expiry  time.Time
}

func newRegistry(t *testing.T) (*harness, *registryServer) {
	b := newHarness(t)
	registry := &registryServer{expiry: inDays(100).UTC().Truncate(time.Second)}
	server := site(t, func(w http.ResponseWriter, r *http.Request) {
		registry.asked.Add(1)
		status, known := map[string]string{"/v1/domain/shop.test": "active", "/v1/domain/held.test": "client hold"}[r.URL.Path]
		switch {
		case registry.limited.Load():
			w.Header().Set("Retry-After", "3600")
			w.WriteHeader(http.StatusTooManyRequests)
		case !known:
			w.WriteHeader(http.StatusNotFound)
		default:
			fmt.Fprintf(w, `{"objectClassName":"domain","status":[%q],"events":[{"eventAction":"expiration","eventDate":%q},{"eventAction":"registration","eventDate":"2001-01-01T00:00:00Z"}]}`,
				status, registry.expiry.Format(time.RFC3339))
		}
	})
	b.rdap.BootstrapURL = site(t, respondWith(`{"services":[[["example","test"],["`+server+`/v1/"]]]}`))
	return b, registry
}

func TestDomainExpiry(t *testing.T) {
	b, registry := newRegistry(t)
	if res := b.up(domainSettings, "www.shop.test", 0); !res.DomainExpiresAt.Equal(registry.expiry) {
		t.Errorf("expires %v, want %v", res.DomainExpiresAt, registry.expiry)
	}
	b.want("in less than 200 days", domainSettings, "shop.test", 200)
	if registry.asked.Load() != 1 {
		t.Errorf("the registry was asked %d times", registry.asked.Load())
	}
	b.want("is not registered", domainSettings, "free.test", 0)
	b.want("client hold", domainSettings, "held.test", 0)
	b.want("IANA lists no RDAP server", domainSettings, "shop.invalid", 0)
	b.advance(101 * 24 * time.Hour)
	b.want("The domain expired on", domainSettings, "shop.test", 0)
}

func TestRateLimitedRegistryIsLeftAlone(t *testing.T) {
	b, registry := newRegistry(t)
	b.up(domainSettings, "shop.test", 0)
	registry.limited.Store(true)
	b.advance(rdap.RegistrationTTL)
	b.up(domainSettings, "shop.test", 0)
	if res := b.check(domainSettings, "held.test", 0); !res.Inconclusive || !strings.Contains(res.Error, "rate limit was reached") || registry.asked.Load() != 2 {
		t.Errorf("got %+v after %d requests", res, registry.asked.Load())
	}
	registry.limited.Store(false)
	b.advance(time.Hour)
	b.want("client hold", domainSettings, "held.test", 0)
}
