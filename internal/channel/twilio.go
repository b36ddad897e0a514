package channel

import (
	"context"
	"encoding/base64"
	"html"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"time"

	"stillup/internal/lib/fault"
	"stillup/internal/lib/text"
)

var (
	smsType = Type{
		Name:    "sms",
		Label:   "SMS",
		Doc:     "Sends an SMS through your Twilio account.",
		Paid:    true,
		Pace:    time.Second,
		Address: "Phone number",
		New:     func() Config { return &SMS{} },
	}
	voiceType = Type{
		Name:    "voice",
		Label:   "Voice call",
		Doc:     "Makes a phone call through your Twilio account, and reads the alert aloud.",
		Paid:    true,
		Address: "Phone number",
		Pace:    30 * time.Second, // A second call would find the line busy.
		New:     func() Config { return &Voice{} },
	}
)

const twilioServer = "https://api.twilio.com"

var (
	twilioAccount = regexp.MustCompile(`^AC[0-9a-fA-F]{32}$`)
	twilioService = regexp.MustCompile(`^MG[0-9a-fA-F]{32}$`)
	phoneNumber   = regexp.MustCompile(`^\+[1-9]\d{6,14}$`)
	// What people and their address books put between the digits.
	phoneFiller = regexp.MustCompile(`\(0\)|^tel:|[\s().\p{Pd}\p{Cf}]`)
)

// Twilio is the settings that SMS and calls share.
type Twilio struct {
	AccountSID string `json:"account_sid" label:"Account SID" placeholder:"AC…" doc:"The Twilio console shows the account SID."`
	Token      string `json:"token" label:"Auth token" secret:"true" doc:"The Twilio console shows the auth token."`
	From       string `json:"from" label:"From" placeholder:"+15005550006" doc:"Enter your Twilio phone number. For SMS, the SID of a messaging service also works."`
	To         string `json:"to" label:"To" placeholder:"+14155550100" doc:"Enter the recipient's phone number with its country code."`
	Server     string `json:"server_url,omitempty" label:"API server" secret:"userinfo" advanced:"true" placeholder:"https://api.twilio.com" doc:"Set this to use another Twilio region or a compatible service."`
}

func normalizePhone(number *string) error {
	*number = phoneFiller.ReplaceAllString(text.Line(*number), "")
	if rest, ok := strings.CutPrefix(*number, "00"); ok {
		*number = "+" + rest
	}
	return normalizeShape(number, phoneNumber, "a phone number with its country code, such as +14155550100")
}

func (c *Twilio) normalize(allowService bool) error {
	var bad fault.Fields
	bad.Merge("account_sid", normalizeShape(&c.AccountSID, twilioAccount, "AC and then 32 hexadecimal digits"))
	bad.Merge("token", normalizeToken(&c.Token))
	c.From = text.Line(c.From)
	if !allowService || !twilioService.MatchString(c.From) {
		bad.Merge("from", normalizePhone(&c.From))
	}
	bad.Merge("to", normalizePhone(&c.To))
	bad.Merge("server_url", normalizeServer(&c.Server, twilioServer))
	return bad.Err()
}

// SetAddress points it at a person's phone.
func (c *Twilio) SetAddress(address string) { c.To = address }

func (c *Twilio) create(ctx context.Context, s *Sender, resource string, form url.Values) error {
	form.Set("To", c.To)
	if twilioService.MatchString(c.From) {
		form.Set("MessagingServiceSid", c.From)
	} else {
		form.Set("From", c.From)
	}
	return s.sendForm(ctx, request{
		url:    endpoint(c.Server, twilioServer, "/2010-04-01/Accounts/"+c.AccountSID+"/"+resource+".json"),
		header: http.Header{"Authorization": {"Basic " + base64.StdEncoding.EncodeToString([]byte(c.AccountSID+":"+c.Token))}},
	}, form)
}

// SMS sends a text message.
type SMS struct{ Twilio }

// Normalize checks the settings.
func (c *SMS) Normalize() error { return c.normalize(true) }

// Send keeps the text short, since each segment is billed.
func (c *SMS) Send(ctx context.Context, s *Sender, alert Alert) error {
	alert.Monitor.Target = ""
	alert.Escalation = ""
	body := joinNonEmpty("\n", fit(alert.Title(), asIs, 120), alert.lines(asIs, 200))
	if links := alert.Links(); len(links) > 0 {
		body += "\n" + plainLink(links[0])
	}
	// One character outside the GSM alphabet would more than double the segments.
	return c.create(ctx, s, "Messages", url.Values{"Body": {strings.ReplaceAll(body, "…", "...")}, "ValidityPeriod": {"3600"}})
}

// Voice makes a call.
type Voice struct{ Twilio }

// Normalize checks the settings.
func (c *Voice) Normalize() error { return c.normalize(false) }

// Send says the alert three times, for whoever has just woken up.
func (c *Voice) Send(ctx context.Context, s *Sender, alert Alert) error {
	alert.Monitor.Target = ""
	alert.Escalation = ""
	facts := strings.ReplaceAll(alert.lines(html.EscapeString, 400), "\n", ". ")
	speech := joinNonEmpty(". ", "This is Stillup", fit(alert.Title(), html.EscapeString, 500), facts)
	return c.create(ctx, s, "Calls", url.Values{"Twiml": {`<Response><Pause length="1"/><Say loop="3">` + speech + `.</Say></Response>`}})
}
