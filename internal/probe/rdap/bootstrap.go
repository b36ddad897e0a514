package rdap

import (
	"context"
	"encoding/json"
	"strings"
	"time"

	"stillup/internal/probe/checkerr"
)

const (
	ianaBootstrapURL = "https://data.iana.org/rdap/dns.json"
	directoryTTL     = 24 * time.Hour
)

var errNotDirectory = checkerr.Failf("The response is not a list of registries")

// directory maps domain suffixes to their RDAP servers (RFC 9224).
type directory struct {
	servers   map[string]string
	fetchedAt time.Time
}

// findRegistry returns the server for the longest suffix of the domain that IANA lists.
func (c *Client) findRegistry(ctx context.Context, query Query) (string, error) {
	registries, err := c.loadDirectory(ctx, query)
	if err != nil {
		return "", checkerr.Inconclusivef("The list of registries could not be fetched. %s", err)
	}
	for suffix := query.Domain; suffix != ""; {
		if server, ok := registries.servers[suffix]; ok {
			return server, nil
		}
		_, suffix, _ = strings.Cut(suffix, ".")
	}
	return "", checkerr.Failf("IANA lists no RDAP server for %s; if its registry has one, set it in the options", query.Domain)
}

// loadDirectory falls back to an outdated list when a new one cannot be fetched.
func (c *Client) loadDirectory(ctx context.Context, query Query) (*directory, error) {
	cached := c.directory.Load()
	if cached != nil && query.Now().Sub(cached.fetchedAt) <= directoryTTL {
		return cached, nil
	}
	fresh, err := c.fetchDirectory(ctx, query)
	if err == nil {
		c.directory.Store(fresh)
		return fresh, nil
	}
	if cached != nil {
		return cached, nil
	}
	return nil, err
}

func (c *Client) fetchDirectory(ctx context.Context, query Query) (*directory, error) {
	page, err := c.get(ctx, query, c.BootstrapURL, "")
	if err != nil {
		return nil, err
	}
	var list struct {
		// Each service is a list of suffixes and a list of servers.
		Services [][2][]string `json:"services"`
	}
	if err := json.Unmarshal(page.Body, &list); err != nil {
		return nil, errNotDirectory
	}
	if len(list.Services) == 0 {
		return nil, errNotDirectory
	}
	servers := map[string]string{}
	for _, service := range list.Services {
		for _, suffix := range service[0] {
			for _, server := range service[1] {
				if servers[suffix] == "" || strings.HasPrefix(server, "https:") {
					servers[suffix] = strings.TrimRight(server, "/")
				}
			}
		}
	}
	return &directory{servers: servers, fetchedAt: query.Now()}, nil
}
