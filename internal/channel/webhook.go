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
	Doc:     "Signed JSON to any URL, following Standard Webhooks.",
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
	URL     string            `json:"url" label:"URL" secret:"true" placeholder:"https://example.com/hooks/stillup" doc:"Where alerts are posted."`
	Secret  string            `json:"secret,omitempty" label:"Signing secret" secret:"true" advanced:"true" placeholder:"whsec_…" doc:"Signs each request. Left empty, one is made and shown once."`
	Method  string            `json:"method,omitempty" label:"Method" advanced:"true" enum:"POST,PUT,PATCH,GET" doc:"POST unless set. GET sends no body."`
	Headers map[string]string `json:"headers,omitempty" label:"Headers" secret:"true" advanced:"true" doc:"Sent with each request. Content-Type is application/json unless set."`
	Body    string            `json:"body,omitempty" label:"Body template" widget:"textarea" advanced:"true" placeholder:"{\"text\": \"{{title}}: {{cause}}\"}" doc:"Replaces the standard body. Placeholders such as {{title}}, {{cause}}, {{monitor.name}} and {{url}} are escaped to suit the Content-Type."`
}

// Normalize makes a signing secret if there is none.
func (w *Webhook) Normalize() error {
	var bad fault.Fields
	bad.Merge("url", normalizeURL(&w.URL))
	w.Secret = strings.TrimSpace(w.Secret)
	if w.Secret == "" {
		key := make([]byte, 32)
		rand.Read(key)
		w.Secret = webhookSecretPrefix + base64.StdEncoding.EncodeToString(key)
	}
	key, err := base64.StdEncoding.DecodeString(strings.TrimPrefix(w.Secret, webhookSecretPrefix))
	if err != nil || len(key) < 24 || len(key) > 64 {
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
			return fmt.Errorf("%q is not a header's name", text.Cut(name, 40))
		case strings.HasPrefix(name, "Webhook-") || slices.Contains([]string{"Host", "Content-Length", "Transfer-Encoding", "Connection"}, name):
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

func (w *Webhook) body(a Alert) ([]byte, error) {
	switch {
	case w.Method == http.MethodGet:
		return nil, nil
	case w.Body != "":
		return []byte(fillTemplate(w.Body, w.contentType(), a)), nil
	}
	data := webhookData{
		Title:          a.Title(),
		Monitor:        a.Monitor,
		Cause:          text.CutBytes(a.Cause, maxCauseBytes),
		Reason:         a.Reason,
		Locations:      a.Locations,
		ExpiresAt:      a.ExpiresAt,
		By:             a.By,
		Escalation:     a.Escalation,
		Details:        a.Details,
		URL:            a.URL,
		AcknowledgeURL: a.AcknowledgeURL,
	}
	if a.IncidentID != uuid.Nil {
		data.Incident = webhookIncident{ID: a.IncidentID, StartedAt: a.Since, ResolvedAt: a.Until}
	}
	return json.Marshal(webhookBody{Type: a.Event, Timestamp: a.At, Data: data})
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

// Send signs the body anew, since the signature covers the attempt's time.
func (w *Webhook) Send(ctx context.Context, s *Sender, a Alert) error {
	body, err := w.body(a)
	if err != nil {
		return err
	}
	return w.post(ctx, s, a.ID.String(), body)
}

func (w *Webhook) post(ctx context.Context, s *Sender, id string, body []byte) error {
	signer, err := standardwebhooks.NewWebhook(w.Secret)
	if err != nil {
		return err
	}
	now := s.now()
	signature, err := signer.Sign(id, now, body)
	if err != nil {
		return err
	}
	header := http.Header{}
	for name, value := range w.Headers {
		header.Set(name, value)
	}
	header.Set(standardwebhooks.HeaderWebhookID, id)
	header.Set(standardwebhooks.HeaderWebhookTimestamp, strconv.FormatInt(now.Unix(), 10))
	header.Set(standardwebhooks.HeaderWebhookSignature, signature)
	_, err = s.do(ctx, request{w.Method, w.URL, header}, w.contentType(), body)
	return err
}
