package vendors

import (
	"encoding/xml"
	"fmt"
	"html"
	"net/http"
	"regexp"
	"strings"
)

var (
	mention      = regexp.MustCompile(`@\w|<(!|users/|at>|@)`)
	allowedTags  = regexp.MustCompile(`</?b>|<br>|<a href="[^"]+">|</a>`)
	entity       = regexp.MustCompile(`&(amp|lt|gt);`)
	markdownOurs = regexp.MustCompile(`^\*\*|\*\*$|\[[\w ]+\]\(http[^)]+\)`)
	escapedMark  = regexp.MustCompile(`\\([[:punct:]])`)
)

func (r *request) noMentions(s string) string {
	r.need(!mention.MatchString(s), "%q mentions someone", mention.FindString(s))
	return s
}

func (r *request) html(s string) string {
	s = allowedTags.ReplaceAllString(r.noMentions(s), " ")
	r.need(!strings.ContainsAny(entity.ReplaceAllString(s, ""), "<>&"), "a <, > or & is not escaped")
	return html.UnescapeString(s)
}

func (r *request) markdown(s string) string {
	s = markdownOurs.ReplaceAllString(r.noMentions(s), " ")
	r.need(!strings.ContainsAny(escapedMark.ReplaceAllString(s, ""), "*_~`[]<>\\"), "a Markdown character is not escaped")
	return escapedMark.ReplaceAllString(s, "$1")
}

func (r *request) twilio(resource string) {
	r.at("POST", "/2010-04-01/Accounts/"+twilioAccount+"/"+resource+".json")
	user, password, _ := r.BasicAuth()
	r.need(user == twilioAccount && password == Secret, "the credentials are wrong")
	r.is("From", "+15005550006")
	r.key = r.text("To", 16)
	r.need(regexp.MustCompile(`^\+\d+$`).MatchString(r.key), "To is not in E.164")
}

func readSlack(r *request) (shown string) {
	r.html(r.text("text", 40000))
	r.is("mrkdwn", "false")
	for i, block := range r.get("blocks").Array() {
		limit := map[string]int{"header": 150, "section": 3000}[block.Get("type").Str]
		content := r.text(fmt.Sprint("blocks.", i, ".text.text"), limit)
		if block.Get("text.type").Str == "plain_text" {
			shown += r.html(content) + "\n"
		} else {
			r.need(regexp.MustCompile(`^(<http[^|>]+\|[\w ]+>( · )?)+$`).MatchString(content), "mrkdwn holds more than links")
		}
	}
	return shown
}

func readDiscord(r *request) string {
	r.need(r.URL.Query().Get("wait") == "true" && r.URL.Query().Has("thread_id"), "the query is %s", r.URL.RawQuery)
	r.is("allowed_mentions.parse", "[]")
	return r.markdown(r.text("content", 2000)) + r.markdown(r.text("embeds.0.description", 4096))
}

func readTeams(r *request) (shown string) {
	r.need(len(r.body) <= 28<<10, "the message is over 28 KB")
	r.is("type", "message")
	r.is("attachments.0.contentType", "application/vnd.microsoft.card.adaptive")
	r.is("attachments.0.content.type", "AdaptiveCard")
	r.is("attachments.0.content.version", "1.2")
	for _, block := range r.get("attachments.0.content.body").Array() {
		r.need(block.Get("type").Str == "RichTextBlock", "a block would read Markdown")
		for _, run := range block.Get("inlines.#.text").Array() {
			shown += r.noMentions(run.Str)
		}
	}
	return shown
}

func readGoogleChat(r *request) string {
	query := r.URL.Query()
	r.need(query.Get("token") == Secret+"=" && query.Get("messageReplyOption") == "REPLY_MESSAGE_FALLBACK_TO_NEW_THREAD",
		"the query is %s", query)
	r.need(len(r.body) <= 32000, "the message is over 32,000 bytes")
	r.key = r.text("thread.threadKey", 4000)
	r.noMentions(r.text("fallbackText", 4000))
	return r.html(r.text("cardsV2.0.card.sections.0.widgets.0.textParagraph.text", 32000))
}

func readMattermost(r *request) string {
	r.noMentions(r.text("attachments.0.fallback", 16383))
	return r.markdown(r.text("text", 16383)) + r.markdown(r.get("attachments.0.text").Str)
}

func readTelegram(r *request) string {
	r.at("POST", "/bot1:"+Secret+"/sendMessage")
	r.is("parse_mode", "HTML")
	r.need(!strings.Contains(r.get("text").Str, "<br>"), "there is no br tag")
	r.key = r.text("chat_id", 40)
	return r.html(r.text("text", 4096))
}

func readMatrix(r *request) string {
	transaction, ok := strings.CutPrefix(r.URL.EscapedPath(), "/_matrix/client/v3/rooms/%21a%2Fb:example.test/send/m.room.message/")
	r.need(ok && transaction != "" && r.Method == http.MethodPut, "%s %s sends nothing", r.Method, r.URL)
	r.need(r.Header.Get("Authorization") == "Bearer "+Secret && len(r.body) < 60000, "the token is wrong or the event too large")
	r.is("msgtype", "m.text")
	r.is("format", "org.matrix.custom.html")
	r.is(`m\.mentions`, "{}")
	r.noMentions(r.text("body", 60000))
	return r.html(r.text("formatted_body", 60000))
}

func readSMS(r *request) string {
	r.twilio("Messages")
	return r.text("Body", 1600)
}

func readVoice(r *request) string {
	r.twilio("Calls")
	var twiml struct {
		XMLName xml.Name `xml:"Response"`
		Say     string
	}
	r.need(xml.Unmarshal([]byte(r.text("Twiml", 4000)), &twiml) == nil, "the TwiML is not XML")
	return twiml.Say
}

func readNtfy(r *request) string {
	r.at("POST", "/")
	r.need(r.Header.Get("Authorization") == "Bearer "+Secret, "the token is wrong")
	r.need(len(r.get("message").Str) <= 4096 && len(r.get("actions").Array()) <= 3, "the message is too large")
	r.need(r.get("priority").Int() >= 1 && r.get("priority").Int() <= 5, "the priority is out of range")
	r.key = r.text("topic", 64)
	return r.text("title", 250) + "\n" + r.text("message", 4096)
}

func readGotify(r *request) string {
	r.at("POST", "/message")
	r.need(r.Header.Get("X-Gotify-Key") == Secret && !r.get("extras").Exists(), "the token is wrong, or Markdown is on")
	return r.text("title", 1000) + "\n" + r.text("message", 65000)
}

func readPushover(r *request) string {
	r.is("token", Secret)
	if tag, cancels := strings.CutPrefix(r.URL.Path, "/1/receipts/cancel_by_tag/"); cancels {
		r.key = strings.TrimSuffix(tag, ".json")
		return "cancel"
	}
	r.at("POST", "/1/messages.json")
	r.is("html", "")
	r.text("user", 30)
	r.need(len(r.get("url").Str) <= 512, "the url is too long")
	r.key = r.get("tags").Str
	if r.get("priority").Str == "2" {
		r.need(r.get("retry").Int() >= 30 && r.get("expire").Int() > 0 && r.get("expire").Int() <= 10800,
			"retry or expire is out of range")
	}
	return r.text("title", 250) + "\n" + r.text("message", 1024)
}

func readPagerDuty(r *request) string {
	r.at("POST", "/v2/enqueue")
	r.is("routing_key", "R0"+Secret)
	r.key = r.text("dedup_key", 255)
	if action := r.get("event_action").Str; action != "trigger" {
		r.need(action == "acknowledge" || action == "resolve", "%q is no action", action)
		return action
	}
	r.text("payload.source", 255)
	r.need(regexp.MustCompile(`^(critical|error|warning|info)$`).MatchString(r.get("payload.severity").Str), "the severity is unknown")
	return "trigger " + r.text("payload.summary", 1024) + " from " + r.get("payload.custom_details.Seen from").Str
}

func readApprise(r *request) string {
	r.at("POST", "/notify/"+Secret)
	r.is("format", "text")
	r.need(regexp.MustCompile(`^(info|success|warning|failure)$`).MatchString(r.get("type").Str), "the type is unknown")
	return r.noMentions(r.text("title", 250) + "\n" + r.text("body", 32768))
}

func readWebhook(r *request) string {
	r.at("PUT", "/"+Secret)
	r.need(r.Header.Get("X-Api-Key") == Secret && r.Header.Get("Webhook-Signature") != "" && len(r.body) < 20000,
		"a header is missing or the body too large")
	return r.text("text", 20000)
}
