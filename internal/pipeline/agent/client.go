package agent

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/netip"
	"net/url"
	"strings"

	"stillup/internal/domain/monitor"
	"stillup/internal/lib/pack"
	"stillup/internal/lib/text"
)

const maxResponseBytes = 256 << 20

var errRevoked = errors.New("the server does not know this token; make a new one on its Locations page")

// Server is where an agent reports to.
type Server struct {
	url, token string
	client     *http.Client
}

// NewServer refuses plain HTTP over a network unless allowed: monitors' secrets travel this way.
func NewServer(address, token string, allowHTTP bool) (*Server, error) {
	address = strings.TrimRight(strings.TrimSpace(address), "/")
	u, err := url.Parse(address)
	if err != nil || u.Host == "" || u.Scheme != "https" && u.Scheme != "http" {
		return nil, errors.New("--server must be Stillup's address, such as https://up.example.com")
	}
	ip, _ := netip.ParseAddr(u.Hostname())
	if u.Scheme == "http" && !allowHTTP && !ip.IsLoopback() && u.Hostname() != "localhost" {
		return nil, errors.New("--server must use https, since monitors' secrets travel to the agent; on a network that you trust, add --allow-http")
	}
	client := &http.Client{CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}
	return &Server{url: address, token: strings.TrimSpace(token), client: client}, nil
}

func (s *Server) sync(ctx context.Context, request SyncRequest) (response SyncResponse, err error) {
	ctx, cancel := context.WithTimeout(ctx, 5*SyncWait)
	defer cancel()
	body, err := json.Marshal(request)
	if err != nil {
		return response, fmt.Errorf("encode the request: %w", err)
	}
	_, body, err = s.post(ctx, SyncPath, "application/json", body)
	if err != nil {
		return response, err
	}
	if err := json.Unmarshal(body, &response); err != nil {
		return SyncResponse{}, fmt.Errorf("decode the server's response: %w", err)
	}
	return response, nil
}

func (s *Server) deliver(ctx context.Context, results []monitor.Result) error {
	body, err := pack.Marshal(results)
	if err != nil {
		return fmt.Errorf("encode results: %w", err)
	}
	status, _, err := s.post(ctx, ResultsPath, "application/cbor", body)
	if status == http.StatusRequestEntityTooLarge && len(results) > 1 {
		// A proxy in between may have a smaller limit than the server.
		half := len(results) / 2
		return errors.Join(s.deliver(ctx, results[:half]), s.deliver(ctx, results[half:]))
	}
	if status == http.StatusUnprocessableEntity {
		slog.Error("the server refused a batch of results; dropping it", "results", len(results), "error", err)
		return nil
	}
	return err
}

func (s *Server) post(ctx context.Context, path, contentType string, body []byte) (status int, response []byte, err error) {
	req, err := http.NewRequestWithContext(ctx, http.MethodPost, s.url+path, bytes.NewReader(body))
	if err != nil {
		return 0, nil, err
	}
	req.Header.Set("Authorization", "Bearer "+s.token)
	req.Header.Set("Content-Type", contentType)
	resp, err := s.client.Do(req)
	if err != nil {
		return 0, nil, err
	}
	defer resp.Body.Close()
	response, err = io.ReadAll(io.LimitReader(resp.Body, maxResponseBytes))
	status = resp.StatusCode
	switch {
	case status == http.StatusUnauthorized:
		err = errRevoked
	case status/100 != 2:
		err = fmt.Errorf("the server responded with status %d: %s", status, text.Cut(text.Line(string(response)), 200))
	}
	return status, response, err
}
