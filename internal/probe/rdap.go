package probe

import (
	"cmp"
	"encoding/json"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"github.com/google/uuid"
	"golang.org/x/time/rate"

	"stillup/internal/domain/checkspec"
	"stillup/internal/netguard"
	"stillup/internal/probe/cache"
)

const (
	ianaBootstrap = "https://data.iana.org/rdap/dns.json"
	bootstrapLife = 24 * time.Hour

	registrationLife = 12 * time.Hour
	// urgentLife applies near or past expiry, so that a renewal shows soon.
	urgentLife   = 15 * time.Minute
	urgentWithin = 30 * 24 * time.Hour
	// staleLife is how long an answer stands in while the registry is away.
	staleLife = 72 * time.Hour

	defaultBackoff = 5 * time.Minute
	maxBackoff     = 6 * time.Hour
	maxRDAPBytes   = 1 << 20
)

// rdapClient keeps what registries said, and how soon each may be asked again.
type rdapClient struct {
	bootstrapURL  string
	directory     atomic.Pointer[rdapDirectory]
	registrations cache.LRU[rdapKey, registration]
	pacers        cache.LRU[rdapKey, *pacer]
}

func newRDAPClient() *rdapClient {
	return &rdapClient{bootstrapURL: ianaBootstrap, registrations: cache.New[rdapKey, registration](), pacers: cache.New[rdapKey, *pacer]()}
}

// rdapKey holds the reach so that no workspace sees what another fetched from a private server.
type rdapKey struct {
	server, domain string
	reach          netguard.Reach
}

type rdapDirectory struct {
	servers map[string]string
	fetched time.Time
}

type registration struct {
	expires time.Time
	// lapsed is one of lapsedStatuses, or empty.
	lapsed  string
	missing bool
	fetched time.Time
}

type pacer struct {
	*rate.Limiter
	quietUntil atomic.Int64
}

func (g registration) life() time.Duration {
	if g.missing || g.lapsed != "" || !g.expires.IsZero() && g.expires.Sub(g.fetched) < urgentWithin {
		return urgentLife
	}
	return registrationLife
}

// lookUpDomain abstains when the registry cannot be asked: that says nothing about the domain.
func (r *run) lookUpDomain(server, domain string) (known registration, err error) {
	if server == "" {
		server, err = r.registryOf(domain)
		if err != nil {
			return known, err
		}
	}
	key := rdapKey{server, domain, r.Reach}
	now := r.prober.now()
	known, cached := r.prober.rdap.registrations.Get(key)
	age := now.Sub(known.fetched)
	if cached && age < known.life() && (r.Key != uuid.Nil || age < time.Minute) {
		return known, nil
	}
	fresh, err := r.askRegistry(server, domain)
	switch {
	case err == nil:
		r.prober.rdap.registrations.Add(key, fresh)
		return fresh, nil
	case isRefusedByGuard(err):
		return known, err
	case cached && age < staleLife && known.expires.After(now):
		return known, nil
	}
	return known, abstainf("The registry could not be asked. %s", r.explain(err))
}

// registryOf finds a domain's RDAP server in IANA's list (RFC 9224).
func (r *run) registryOf(domain string) (string, error) {
	client := r.prober.rdap
	directory := client.directory.Load()
	if directory == nil || r.prober.now().Sub(directory.fetched) > bootstrapLife {
		if fresh, err := r.fetchDirectory(); err == nil {
			directory = fresh
			client.directory.Store(fresh)
		} else if directory == nil {
			return "", abstainf("The list of registries could not be fetched. %s", r.explain(err))
		}
	}
	for suffix, more := domain, true; more; _, suffix, more = strings.Cut(suffix, ".") {
		if server, ok := directory.servers[suffix]; ok {
			return server, nil
		}
	}
	return "", failf("IANA lists no RDAP server for %s; if its registry has one, set it in the options", domain)
}

func (r *run) fetchDirectory() (*rdapDirectory, error) {
	page, err := r.getPolitely(r.prober.rdap.bootstrapURL, "")
	if err != nil {
		return nil, err
	}
	var list struct {
		Services [][2][]string `json:"services"`
	}
	if json.Unmarshal(page.Body, &list) != nil || len(list.Services) == 0 {
		return nil, failf("The reply is not a list of registries")
	}
	directory := &rdapDirectory{servers: map[string]string{}, fetched: r.prober.now()}
	for _, service := range list.Services {
		for _, suffix := range service[0] {
			for _, server := range service[1] {
				if directory.servers[suffix] == "" || strings.HasPrefix(server, "https:") {
					directory.servers[suffix] = strings.TrimRight(server, "/")
				}
			}
		}
	}
	return directory, nil
}

func (r *run) askRegistry(server, domain string) (registration, error) {
	known := registration{fetched: r.prober.now()}
	page, err := r.getPolitely(server, "/domain/"+domain)
	known.missing = page.StatusCode == http.StatusNotFound
	if err != nil {
		return known, err
	}
	if known.missing {
		return known, nil
	}
	var answer struct {
		Class  string   `json:"objectClassName"`
		Status []string `json:"status"`
		Events []struct {
			Action string `json:"eventAction"`
			Date   string `json:"eventDate"`
		} `json:"events"`
	}
	if json.Unmarshal(page.Body, &answer) != nil || answer.Class == "" && len(answer.Events) == 0 {
		return known, failf("The reply is not RDAP")
	}
	for _, status := range answer.Status {
		if i := slices.Index(lapsedStatuses, strings.ToLower(status)); i >= 0 {
			known.lapsed = lapsedStatuses[i]
		}
	}
	for _, event := range answer.Events {
		if event.Action == "expiration" {
			known.expires = parseRDAPDate(event.Date)
		}
	}
	return known, nil
}

// parseRDAPDate also takes the forms without a zone or a time that some registries send.
func parseRDAPDate(date string) time.Time {
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04:05Z0700", "2006-01-02T15:04:05", time.DateOnly} {
		if t, err := time.Parse(layout, date); err == nil {
			return t.UTC()
		}
	}
	return time.Time{}
}

// getPolitely asks a server about once a second, and not at all while it has asked for a pause.
// It returns a page with status 200 or 404.
func (r *run) getPolitely(server, path string) (checkspec.Page, error) {
	pace, _ := r.prober.rdap.pacers.Load(rdapKey{server: server, reach: r.Reach}, func(rdapKey) (*pacer, error) {
		return &pacer{Limiter: rate.NewLimiter(1, 5)}, nil
	})
	limited := failf("It limits how often it may be asked; the next check tries again")
	if r.prober.now().Unix() < pace.quietUntil.Load() || pace.Wait(r.ctx) != nil {
		return checkspec.Page{}, limited
	}
	page, err := r.get(server+path, call{maxBody: maxRDAPBytes, headers: map[string]string{"Accept": "application/rdap+json, application/json"}})
	switch {
	case err != nil || page.StatusCode == http.StatusOK || page.StatusCode == http.StatusNotFound:
		return page, err
	case page.StatusCode == http.StatusTooManyRequests:
		now := r.prober.now()
		pace.quietUntil.Store(now.Add(retryAfter(page.Header.Get("Retry-After"), now)).Unix())
		return checkspec.Page{}, limited
	}
	return checkspec.Page{}, failf("It answered with status %s", statusText(page.StatusCode))
}

func retryAfter(header string, now time.Time) time.Duration {
	seconds, _ := strconv.ParseUint(header, 10, 31)
	wait := time.Duration(seconds) * time.Second
	if at, err := http.ParseTime(header); err == nil {
		wait = max(at.Sub(now), 0)
	}
	return min(cmp.Or(wait, defaultBackoff), maxBackoff)
}
