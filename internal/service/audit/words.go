package audit

import (
	"cmp"
	"net/http"
	"regexp"
	"strings"
)

// Action is what a route does, in words.
type Action struct {
	// Action is empty for a route that changes nothing worth noting.
	Action string
	// Table holds the subject, whose id is the route parameter Param or else comes with the reply.
	Table, Param string
}

type noun struct{ word, table string }

// nouns are the collections that routes name.
var nouns = map[string]noun{
	"monitors":               {"monitor", "monitors"},
	"checks":                 {"heartbeat", "monitors"},
	"channels":               {"channel", "channels"},
	"incidents":              {"incident", "incidents"},
	"deliveries":             {"delivery", "deliveries"},
	"status-pages":           {"status page", "status_pages"},
	"status-pages/incidents": {"status page incident", "page_incidents"},
	"maintenance":            {"maintenance window", "maintenance_windows"},
	"rotations":              {"rotation", "rotations"},
	"policies":               {"escalation policy", "escalation_policies"},
	"escalation-policies":    {"escalation policy", "escalation_policies"},
	"people":                 {"member", "users"},
	"contacts":               {"contact method", "channels"},
	"contact-methods":        {"contact method", "channels"},
	"locations":              {"location", "locations"},
	"reports":                {"report", "reports"},
	"members":                {"member", "users"},
	"invitations":            {"invitation", "invitations"},
	"api-keys":               {"API key", "api_keys"},
	"workspaces":             {"workspace", "workspaces"},
}

// verbs are the last words of routes. The noun takes the place of %.
var verbs = map[string]string{
	"new": "created the %", "edit": "changed the %", "delete": "deleted the %", "clone": "cloned the %",
	"pause": "paused the %", "resume": "resumed the %", "restore": "restored the %", "check": "ordered a check of the %",
	"test": "sent a test through the %", "verify": "verified the %", "resend": "repeated a % of",
	"rotate-token": "replaced the ping URL of the %", "token": "replaced the token of the %", "rotate": "replaced the %",
	"acknowledge": "acknowledged the %", "resolve": "resolved the %", "snooze": "snoozed the %",
	"publish": "published an incident on the %", "code": "sent a code to the %", "reset-calendar": "replaced the calendar URL of the %", "end": "ended the %", "comments": "commented on the %",
	"role": "changed the role of the %", "quotas": "changed the quotas of the %", "suspend": "suspended the %", "reinstate": "reinstated the %",
}

// phrases are the routes that the rules would word badly. An empty one is not logged here.
var phrases = map[string]string{
	"probe": "", "logout": "", "theme": "", "verify/send": "", "workspaces/switch": "", "workspaces/new": "",
	"account/delete": "", "workspace/delete": "", "account/export": "", "workspace/transfer": "",
	"account":                         "changed their password",
	"sessions/delete":                 "signed out one of their devices",
	"sessions/delete-others":          "signed out their other devices",
	"account/two-step":                "turned on two-step sign-in",
	"account/two-step/delete":         "turned off two-step sign-in",
	"account/two-step/recovery-codes": "replaced their recovery codes",
	"oidc/delete":                     "disconnected single sign-on",
	"workspace":                       "renamed the workspace to",
	"workspace/export":                "exported the workspace",
	"members":                         "invited",
	"members/delete":                  "removed the member",
	"invitations/delete":              "revoked the invitation",
	"api-keys/delete":                 "revoked the API key",
	"config/plan":                     "",
	"config/apply":                    "applied a configuration file",
	"imports":                         "ran an import",
	"imports/preview":                 "",
	"imports/start":                   "imported an uploaded file",
	"monitors/bulk":                   "changed several monitors",
	"status-pages/preview":            "",
	"paid-messages":                   "changed the cap on texts and calls",
	"signup":                          "changed who may sign up",
}

// reused are the routes whose path says something other than what they do.
var reused = map[string]Action{
	"POST /channels":                 {Action: "changed the cap on texts and calls"},
	"POST /incidents/:id":            {"commented on the incident", "incidents", "id"},
	"POST /on-call/rotations/:id":    {"added an override to the rotation", "rotations", "id"},
	"POST /monitors/restore":         {Action: "restored deleted monitors"},
	"POST /incidents/acknowledge":    {Action: "acknowledged all open incidents"},
	"POST /v1/incidents/acknowledge": {Action: "acknowledged all open incidents"},
}

var audience = regexp.MustCompile(`^/(v1|api/[^/]+|settings|operator)/`)

// Describe words a route that writes, such as POST /monitors/:id/pause. A route
// that the tables above do not know is still logged, in the words of its path.
func Describe(method, route string) (deed Action) {
	if deed, ok := reused[method+" "+route]; ok {
		return deed
	}
	var words []string
	endsInID := false
	for segment := range strings.SplitSeq(strings.Trim(audience.ReplaceAllString(route, ""), "/"), "/") {
		param, isParam := strings.CutPrefix(segment, ":")
		endsInID = isParam
		if !isParam {
			words = append(words, segment)
		} else if len(words) > 0 {
			if table := nounOf(words).table; table != "" {
				deed.Table = table
				deed.Param = param
			}
		}
	}
	if len(words) == 0 {
		return deed
	}
	phrase, worded := phrases[strings.Join(words, "/")]
	verb, isVerb := verbs[words[len(words)-1]]
	if isVerb && len(words) > 1 {
		words = words[:len(words)-1]
	} else {
		verb = verbOf(method, !endsInID && (nounOf(words).table != "" || strings.HasSuffix(words[len(words)-1], "s")))
	}
	subject := nounOf(words)
	if subject.table == "" && deed.Table != "" {
		verb = strings.Replace(verb, "created the", "created a new", 1)
		subject.word = subject.word + " of"
	} else if subject.table != deed.Table {
		deed.Table = subject.table
		deed.Param = ""
	}
	deed.Action = strings.Replace(verb, "%", subject.word, 1)
	if worded {
		deed.Action = phrase
	}
	return deed
}

func verbOf(method string, collection bool) string {
	switch {
	case method == http.MethodDelete:
		return verbs["delete"]
	case method == http.MethodPost && collection:
		return verbs["new"]
	}
	return verbs["edit"]
}

// nounOf is what the last word names, which can depend on the word before it.
func nounOf(words []string) noun {
	last := words[len(words)-1]
	pair := strings.Join(words[max(len(words)-2, 0):], "/")
	return cmp.Or(nouns[pair], nouns[last], noun{word: strings.ReplaceAll(strings.TrimSuffix(last, "s"), "-", " ")})
}
