package channel

import (
	"context"
	"net/http"
	"strconv"

	standardwebhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"
)

// signedPost is a webhook whose body is not an alert.
type signedPost struct {
	Webhook
	id   string
	body []byte
}

// PostSigned makes one attempt to post JSON with the Standard Webhooks headers, and returns nil if it delivered.
func (s *Sender) PostSigned(ctx context.Context, to Webhook, id string, body []byte) *Failure {
	return s.Send(ctx, &signedPost{to, id, body}, Alert{})
}

func (p *signedPost) Send(ctx context.Context, s *Sender, _ Alert) error {
	return p.post(ctx, s, p.id, p.body)
}

// post signs the body anew, since the signature covers the attempt's time.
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
	header.Set("Content-Type", "application/json")
	header.Set(standardwebhooks.HeaderWebhookID, id)
	header.Set(standardwebhooks.HeaderWebhookTimestamp, strconv.FormatInt(now.Unix(), 10))
	header.Set(standardwebhooks.HeaderWebhookSignature, signature)
	return s.do(ctx, http.MethodPost, w.URL, header, body)
}
