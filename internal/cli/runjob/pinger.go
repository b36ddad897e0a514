package runjob

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/google/uuid"

	"stillup/internal/domain/heartbeat"
	"stillup/internal/lib/version"
)

const (
	attemptTimeout = 5 * time.Second
	firstPause     = 250 * time.Millisecond
	longestPause   = 5 * time.Second
)

var errBadURL = errors.New("the ping URL must start with http:// or https://")

// pinger sends the pings of one run. Its errors never hold the URL, which is a secret.
type pinger struct {
	url       *url.URL
	runID     string
	bodyLimit int
}

func newPinger(address string) *pinger {
	p := &pinger{runID: uuid.NewString(), bodyLimit: heartbeat.MaxBody}
	u, err := url.Parse(strings.TrimSpace(address))
	if err != nil {
		return p // send reports it, and the job runs anyway
	}
	isHTTP := u.Scheme == "http" || u.Scheme == "https"
	if isHTTP && u.Host != "" {
		p.url = u
	}
	return p
}

// send tries until ctx ends. An attempt in progress is finished, so that pings keep their order.
func (p *pinger) send(ctx context.Context, action string, body []byte) error {
	if p.url == nil {
		return errBadURL
	}
	for pause := firstPause; ; pause = min(2*pause, longestPause) {
		retry, err := p.attempt(action, body)
		if !retry {
			return err
		}
		select {
		case <-ctx.Done():
			return err
		case <-time.After(pause):
		}
	}
}

func (p *pinger) attempt(action string, body []byte) (retry bool, err error) {
	target := p.url.JoinPath(action)
	query := p.url.Query()
	query.Set("rid", p.runID)
	query.Set("ts", strconv.FormatInt(time.Now().UnixMilli(), 10))
	target.RawQuery = query.Encode()
	ctx, cancel := context.WithTimeout(context.Background(), attemptTimeout)
	defer cancel()
	req, err := http.NewRequestWithContext(ctx, http.MethodPost, target.String(), bytes.NewReader(body))
	if err != nil {
		return false, errBadURL
	}
	req.Header.Set("Content-Type", "text/plain")
	req.Header.Set("User-Agent", "stillup-run/"+version.String())
	resp, err := http.DefaultClient.Do(req)
	if err != nil {
		return true, errors.Unwrap(err)
	}
	defer resp.Body.Close()
	limit, _ := strconv.Atoi(resp.Header.Get("Ping-Body-Limit")) // a missing header reads as zero
	if limit > 0 {
		p.bodyLimit = min(limit, heartbeat.MaxBody)
	}
	if resp.StatusCode/100 == 2 {
		return false, nil
	}
	retry = resp.StatusCode >= 500 || resp.StatusCode == http.StatusTooManyRequests || resp.StatusCode == http.StatusRequestTimeout
	return retry, fmt.Errorf("the server responded with %s", resp.Status)
}
