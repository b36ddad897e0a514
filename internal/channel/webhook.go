package channel

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/google/uuid"
	standardwebhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"
	"golang.org/x/net/http/httpguts"

	"stillup/internal/domain/monitor"
	"stillup/internal/lib/fault"
	"stillup/internal/lib/fields"
	"stillup/internal/lib/text"
)

var webhookType = Type{
	Name:    "webhook",
	Label:   "Webhook",
	Doc:     "Posts signed JSON to any URL, following the Standard Webhooks specification.",
	Machine: true,
	New:     func() Config { return &Webhook{} },
}

const (
	webhookSecretPrefix = "whsec_"
	maxHeaders          = 20
	// Standard Webhooks advises bodies under 20 KB.
	maxCauseBytes = 2000
)

// Webhook posts each alert as signed JSON.
type Webhook struct {
	URL     string            `json:"url" label:"URL" secret:"true" placeholder:"https://example.com/hooks/stillup" doc:"Alerts are sent to this URL."`
	Secret  string            `json:"secret,omitempty" label:"Signing secret" secret:"true" advanced:"true" placeholder:"whsec_…" doc:"Each request is signed with this secret. If you leave it empty, one is generated and shown once."`
	Method  string            `json:"method,omitempty" label:"Method" advanced:"true" enum:"POST,PUT,PATCH,GET" doc:"Each request uses this HTTP method. A GET request has no body."`
	Headers map[string]string `json:"headers,omitempty" label:"Headers" secret:"true" advanced:"true" doc:"These headers are sent with each request. The Content-Type is application/json unless you set it here."`
	Body    string            `json:"body,omitempty" label:"Body template" widget:"textarea" advanced:"true" placeholder:"{\"text\": \"{{title}}: {{cause}}\"}" doc:"This template replaces the standard body. Placeholders such as {{title}}, {{cause}}, {{monitor.name}} and {{url}} are escaped to suit the Content-Type."`
}

// Normalize generates a signing secret if there is none.
func (w *Webhook) Normalize() error {
	var bad fault.Fields
	bad.Merge("url", normalizeURL(&w.URL))
	w.Secret = strings.TrimSpace(w.Secret)
	if w.Secret == "" {
		key := make([]byte, 32)
		rand.Read(key)
		w.Secret = webhookSecretPrefix + base64.StdEncoding.EncodeToString(key)
	}
	if !validSigningSecret(w.Secret) {
		bad.Add("secret", "must be %s and then 24 to 64 bytes in base64", webhookSecretPrefix)
	}
	w.Method = strings.ToUpper(strings.TrimSpace(w.Method))
	if !slices.Contains([]string{"", "POST", "PUT", "PATCH", "GET"}, w.Method) {
		bad.Add("method", "must be POST, PUT, PATCH or GET")
	}
	bad.Merge("headers", w.normalizeHeaders())
	w.Body = strings.TrimSpace(w.Body)
	if w.Body != "" && w.Method == http.MethodGet {
		bad.Add("body", "cannot be sent with GET")
	}
	bad.Merge("body", checkTemplate(w.Body, w.contentType()))
	return bad.Err()
}

// Destinations leaves out the signing secret, which is never sent.
func (w *Webhook) Destinations() []fields.Destination {
	return []fields.Destination{{Field: "url", Host: fields.Origin(w.URL), Secrets: "headers"}}
}

func (w *Webhook) normalizeHeaders() error {
	if len(w.Headers) > maxHeaders {
		return fmt.Errorf("must be at most %d", maxHeaders)
	}
	clean := map[string]string{}
	for name, value := range w.Headers {
		name = http.CanonicalHeaderKey(strings.TrimSpace(name))
		value = strings.TrimSpace(value)
		switch {
		case !httpguts.ValidHeaderFieldName(name) || len(name) > maxFieldBytes:
			return fmt.Errorf("%q is not a valid header name", text.Cut(name, 40))
		case isReservedHeader(name):
			return fmt.Errorf("%s is set by Stillup", name)
		case !httpguts.ValidHeaderFieldValue(value) || len(value) > maxURLBytes:
			return fmt.Errorf("%s must be one line of at most %d bytes", name, maxURLBytes)
		}
		clean[name] = value
	}
	if len(clean) > 0 {
		w.Headers = clean
	}
	return nil
}

func (w *Webhook) contentType() string { return cmp.Or(w.Headers["Content-Type"], jsonType) }

func (w *Webhook) body(alert Alert) ([]byte, error) {
	switch {
	case w.Method == http.MethodGet:
		return nil, nil
	case w.Body != "":
		return []byte(fillTemplate(w.Body, w.contentType(), alert)), nil
	}
	data := webhookData{
		Title:          alert.Title(),
		Monitor:        alert.Monitor,
		Cause:          text.CutBytes(alert.Cause, maxCauseBytes),
		Reason:         alert.Reason,
		Locations:      alert.Locations,
		ExpiresAt:      alert.ExpiresAt,
		By:             alert.By,
		Escalation:     alert.Escalation,
		Details:        alert.Details,
		URL:            alert.URL,
		AcknowledgeURL: alert.AcknowledgeURL,
	}
	if alert.IncidentID != uuid.Nil {
		data.Incident = webhookIncident{ID: alert.IncidentID, StartedAt: alert.Since, ResolvedAt: alert.Until}
	}
	return json.Marshal(webhookBody{Type: alert.Event, Timestamp: alert.At, Data: data})
}

type webhookBody struct {
	Type      monitor.Event `json:"type"`
	Timestamp time.Time     `json:"timestamp"`
	Data      webhookData   `json:"data"`
}

type webhookData struct {
	Title          string          `json:"title"`
	Monitor        Subject         `json:"monitor,omitzero"`
	Incident       webhookIncident `json:"incident,omitzero"`
	Cause          string          `json:"cause,omitempty"`
	Reason         string          `json:"reason,omitempty"`
	Locations      []string        `json:"locations,omitempty"`
	ExpiresAt      time.Time       `json:"expires_at,omitzero"`
	By             string          `json:"by,omitempty"`
	Escalation     string          `json:"escalation,omitempty"`
	Details        []Fact          `json:"details,omitempty"`
	URL            string          `json:"url,omitempty"`
	AcknowledgeURL string          `json:"acknowledge_url,omitempty"`
}

type webhookIncident struct {
	ID         uuid.UUID `json:"id"`
	StartedAt  time.Time `json:"started_at"`
	ResolvedAt time.Time `json:"resolved_at,omitzero"`
}

// Send signs the body again on each attempt, because the signature covers the attempt's time.
func (w *Webhook) Send(ctx context.Context, s *Sender, alert Alert) error {
	body, err := w.body(alert)
	if err != nil {
		return err
	}
	return w.post(ctx, s, alert.ID.String(), body)
}

func (w *Webhook) post(ctx context.Context, s *Sender, id string, body []byte) error {
	signer, err := standardwebhooks.NewWebhook(w.Secret)
	if err != nil {
		return fmt.Errorf("read the signing secret: %w", err)
	}
	now := s.now()
	signature, err := signer.Sign(id, now, body)
	if err != nil {
		return fmt.Errorf("sign the request: %w", err)
	}
	header := http.Header{}
	for name, value := range w.Headers {
		header.Set(name, value)
	}
	header.Set(standardwebhooks.HeaderWebhookID, id)
	header.Set(standardwebhooks.HeaderWebhookTimestamp, strconv.FormatInt(now.Unix(), 10))
	header.Set(standardwebhooks.HeaderWebhookSignature, signature)
	_, err = s.do(ctx, request{method: w.Method, url: w.URL, header: header}, w.contentType(), body)
	return err
}

func validSigningSecret(secret string) bool {
	key, err := base64.StdEncoding.DecodeString(strings.TrimPrefix(secret, webhookSecretPrefix))
	if err != nil {
		return false
	}
	return len(key) >= 24 && len(key) <= 64
}

// isReservedHeader reports whether the signature or the HTTP client sets the header.
func isReservedHeader(name string) bool {
	return strings.HasPrefix(name, "Webhook-") || slices.Contains([]string{"Host", "Content-Length", "Transfer-Encoding", "Connection"}, name)
}
