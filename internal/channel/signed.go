package channel

import "context"

// signedPost is a webhook whose body is not an alert.
type signedPost struct {
	Webhook
	id   string
	body []byte
}

// PostSigned makes one attempt to post JSON with the Standard Webhooks headers, and returns nil if it delivered.
func (s *Sender) PostSigned(ctx context.Context, to Webhook, id string, body []byte) *Failure {
	return s.Send(ctx, &signedPost{Webhook: to, id: id, body: body}, Alert{})
}

func (p *signedPost) Send(ctx context.Context, s *Sender, _ Alert) error {
	return p.post(ctx, s, p.id, p.body)
}
