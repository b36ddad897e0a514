package channel

import (
	"context"
	"crypto/rand"
	"encoding/base64"
	"encoding/json"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/google/uuid"
	standardwebhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"

	"stillup/internal/fault"
	"stillup/internal/monitor"
)

var webhookType = Type{
	Name: "webhook", Label: "Webhook", Doc: "Signed JSON to any URL, following Standard Webhooks.",
	New: func() Config { return &Webhook{} },
}

const webhookSecretPrefix = "whsec_"

// Webhook posts each alert as signed JSON.
type Webhook struct {
	URL    string `json:"url" label:"URL" secret:"true" placeholder:"https://example.com/hooks/stillup" doc:"Where alerts are posted."`
	Secret string `json:"secret,omitempty" label:"Signing secret" secret:"true" advanced:"true" placeholder:"whsec_…" doc:"Signs each request. Left empty, one is made and shown once."`
}

// Normalize makes a signing secret if there is none.
func (w *Webhook) Normalize() error {
	var bad fault.Fields
	bad.Merge("url", normalizeURL(&w.URL))
	if w.Secret = strings.TrimSpace(w.Secret); w.Secret == "" {
		key := make([]byte, 32)
		rand.Read(key)
		w.Secret = webhookSecretPrefix + base64.StdEncoding.EncodeToString(key)
	}
	key, err := base64.StdEncoding.DecodeString(strings.TrimPrefix(w.Secret, webhookSecretPrefix))
	if err != nil || len(key) < 24 || len(key) > 64 {
		bad.Add("secret", "must be %s and then 24 to 64 bytes in base64", webhookSecretPrefix)
	}
	return bad.Err()
}

type webhookBody struct {
	Type      monitor.Event `json:"type"`
	Timestamp time.Time     `json:"timestamp"`
	Data      webhookData   `json:"data"`
}

type webhookData struct {
	Title     string          `json:"title"`
	Monitor   Subject         `json:"monitor,omitzero"`
	Incident  webhookIncident `json:"incident,omitzero"`
	Cause     string          `json:"cause,omitempty"`
	Reason    string          `json:"reason,omitempty"`
	Locations []string        `json:"locations,omitempty"`
	ExpiresAt time.Time       `json:"expires_at,omitzero"`
	URL       string          `json:"url,omitempty"`
}

type webhookIncident struct {
	ID         uuid.UUID `json:"id"`
	StartedAt  time.Time `json:"started_at"`
	ResolvedAt time.Time `json:"resolved_at,omitzero"`
}

// Send signs the body anew, since the signature covers the attempt's time.
func (w *Webhook) Send(ctx context.Context, s *Sender, a Alert) error {
	data := webhookData{
		Title: a.Title(), Monitor: a.Monitor, Cause: a.Cause, Reason: a.Reason, Locations: a.Locations, ExpiresAt: a.ExpiresAt, URL: a.URL,
	}
	if a.IncidentID != uuid.Nil {
		data.Incident = webhookIncident{ID: a.IncidentID, StartedAt: a.Since, ResolvedAt: a.Until}
	}
	body, err := json.Marshal(webhookBody{Type: a.Event, Timestamp: a.At, Data: data})
	if err != nil {
		return err
	}
	signer, err := standardwebhooks.NewWebhook(w.Secret)
	if err != nil {
		return err
	}
	id, now := a.ID.String(), s.now()
	signature, err := signer.Sign(id, now, body)
	if err != nil {
		return err
	}
	header := http.Header{}
	header.Set("Content-Type", "application/json")
	header.Set(standardwebhooks.HeaderWebhookID, id)
	header.Set(standardwebhooks.HeaderWebhookTimestamp, strconv.FormatInt(now.Unix(), 10))
	header.Set(standardwebhooks.HeaderWebhookSignature, signature)
	return s.do(ctx, http.MethodPost, w.URL, header, body)
}
