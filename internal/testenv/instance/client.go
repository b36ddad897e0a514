package instance

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"time"
)

// Client calls the API as a script would. Its types repeat the JSON names on
// purpose: renaming a field in the product must break a test.
type Client struct {
	T        T
	URL, Key string
}

// Monitor is the part of a monitor that tests look at.
type Monitor struct {
	ID         string   `json:"id"`
	Name       string   `json:"name"`
	State      string   `json:"state"`
	Cause      string   `json:"cause"`
	Channels   []string `json:"channels"`
	PingURL    string   `json:"ping_url"`
	LastResult *Result  `json:"last_result"`
}

// Result is the part of a result that tests look at.
type Result struct {
	OK         bool      `json:"ok"`
	Error      string    `json:"error"`
	StatusCode int       `json:"status_code"`
	DurationMS float64   `json:"duration_ms"`
	Location   string    `json:"location"`
	DueAt      time.Time `json:"due_at"`
	CheckedAt  time.Time `json:"checked_at"`
}

// Incident is the part of an incident that tests look at.
type Incident struct {
	ID         string     `json:"id"`
	MonitorID  string     `json:"monitor_id"`
	StartedAt  time.Time  `json:"started_at"`
	ResolvedAt *time.Time `json:"resolved_at"`
	Cause      string     `json:"cause"`
}

var httpClient = &http.Client{Timeout: Timeout, Transport: &http.Transport{MaxIdleConnsPerHost: 32}}

// Try sends one request. The status is zero when there was no response, and the body is then the error.
func (c Client) Try(method, path, body string) (status int, response string) {
	req, err := http.NewRequest(method, c.URL+path, strings.NewReader(body))
	if err != nil {
		return 0, err.Error()
	}
	if c.Key != "" {
		req.Header.Set("Authorization", "Bearer "+c.Key)
	}
	resp, err := httpClient.Do(req)
	if err != nil {
		return 0, err.Error()
	}
	defer resp.Body.Close()
	raw, err := io.ReadAll(resp.Body)
	if err != nil {
		return 0, err.Error()
	}
	return resp.StatusCode, string(raw)
}

// Call sends one request that must succeed, and reads the response into into, which may be nil.
func (c Client) Call(method, path, body string, into any) {
	c.T.Helper()
	status, response := c.Try(method, path, body)
	if status/100 != 2 {
		c.T.Fatalf("%s %s: %d %s", method, path, status, response)
	}
	if into == nil {
		return
	}
	if err := json.Unmarshal([]byte(response), into); err != nil {
		c.T.Fatalf("%s %s: %v in %s", method, path, err, response)
	}
}

// Create posts JSON, made as by Sprintf, and returns the new id.
func (c Client) Create(path, format string, args ...any) string {
	c.T.Helper()
	var created struct{ ID string }
	c.Call(http.MethodPost, path, fmt.Sprintf(format, args...), &created)
	return created.ID
}

// Webhook creates a channel that gets the alerts of all monitors.
func (c Client) Webhook(target string) string {
	c.T.Helper()
	return c.Create("/v1/channels", `{"type": "webhook", "all_monitors": true, "config": {"url": %q}}`, target)
}

// Monitor reads one monitor.
func (c Client) Monitor(id string) (m Monitor) {
	c.T.Helper()
	c.Call(http.MethodGet, "/v1/monitors/"+id, "", &m)
	return m
}

// AwaitState waits until the monitor is in the state.
func (c Client) AwaitState(id, state string) (m Monitor) {
	c.T.Helper()
	Eventually(c.T, "the monitor to be "+state, func() bool {
		m = c.Monitor(id)
		return m.State == state
	})
	return m
}

// All reads every page of a list.
func All[Item any](c Client, path string) (all []Item) {
	c.T.Helper()
	separator := "?"
	if strings.Contains(path, "?") {
		separator = "&"
	}
	for cursor := ""; ; {
		var page struct {
			Items      []Item `json:"items"`
			NextCursor string `json:"next_cursor"`
		}
		c.Call(http.MethodGet, path+separator+"limit=1000&cursor="+url.QueryEscape(cursor), "", &page)
		all = append(all, page.Items...)
		cursor = page.NextCursor
		if cursor == "" {
			return all
		}
	}
}
