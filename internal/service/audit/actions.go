package audit

import (
	"cmp"
	"net/http"
	"regexp"
	"strings"
)

// Action describes what a route does.
type Action struct {
	// Action is empty for a route that changes nothing worth logging.
	Action string
	// Table holds the subject, whose id is the route parameter Param or else comes with the response.
	Table, Param string
}

type noun struct{ word, table string }

// nouns are the collections that routes name.
var nouns = map[string]noun{
	"monitors":               {word: "monitor", table: "monitors"},
	"checks":                 {word: "heartbeat", table: "monitors"},
	"channels":               {word: "channel", table: "channels"},
	"incidents":              {word: "incident", table: "incidents"},
	"deliveries":             {word: "delivery", table: "deliveries"},
	"status-pages":           {word: "status page", table: "status_pages"},
	"status-pages/incidents": {word: "status page incident", table: "page_incidents"},
	"maintenance":            {word: "maintenance window", table: "maintenance_windows"},
	"rotations":              {word: "rotation", table: "rotations"},
	"policies":               {word: "escalation policy", table: "escalation_policies"},
	"escalation-policies":    {word: "escalation policy", table: "escalation_policies"},
	"people":                 {word: "member", table: "users"},
	"contacts":               {word: "contact method", table: "channels"},
	"contact-methods":        {word: "contact method", table: "channels"},
	"locations":              {word: "location", table: "locations"},
	"reports":                {word: "report", table: "reports"},
	"members":                {word: "member", table: "users"},
	"invitations":            {word: "invitation", table: "invitations"},
	"api-keys":               {word: "API key", table: "api_keys"},
	"workspaces":             {word: "workspace", table: "workspaces"},
}

// verbs are the last words of routes. The noun takes the place of %.
var verbs = map[string]string{
	"new":            "created the %",
	"edit":           "changed the %",
	"delete":         "deleted the %",
	"clone":          "cloned the %",
	"pause":          "paused the %",
	"resume":         "resumed the %",
	"restore":        "restored the %",
	"check":          "ordered a check of the %",
	"test":           "sent a test through the %",
	"verify":         "verified the %",
	"resend":         "repeated a % of",
	"rotate-token":   "replaced the ping URL of the %",
	"token":          "replaced the token of the %",
	"rotate":         "replaced the %",
	"acknowledge":    "acknowledged the %",
	"resolve":        "resolved the %",
	"snooze":         "snoozed the %",
	"publish":        "published an incident on the %",
	"code":           "sent a code to the %",
	"reset-calendar": "replaced the calendar URL of the %",
	"end":            "ended the %",
	"comments":       "commented on the %",
	"role":           "changed the role of the %",
	"quotas":         "changed the quotas of the %",
	"suspend":        "suspended the %",
	"reinstate":      "reinstated the %",
}

// phrases are the routes that the rules would describe badly. An empty one is not logged here.
var phrases = map[string]string{
	"probe": "", "logout": "", "theme": "", "verify/send": "", "workspaces/switch": "", "workspaces/new": "",
	"account/delete": "", "workspace/delete": "", "account/export": "", "workspace/transfer": "",
	"account":                         "changed their password",
	"sessions/delete":                 "signed out one of their devices",
	"sessions/delete-others":          "signed out their other devices",
	"account/two-step":                "turned on two-factor authentication",
	"account/two-step/delete":         "turned off two-factor authentication",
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
	"paid-messages":                   "changed the cap on SMS and voice calls",
	"signup":                          "changed who may sign up",
}

// reused are the routes whose path says something other than what they do.
var reused = map[string]Action{
	"POST /channels":                 {Action: "changed the cap on SMS and voice calls"},
	"POST /incidents/:id":            {Action: "commented on the incident", Table: "incidents", Param: "id"},
	"POST /on-call/rotations/:id":    {Action: "added an override to the rotation", Table: "rotations", Param: "id"},
	"POST /monitors/restore":         {Action: "restored deleted monitors"},
	"POST /incidents/acknowledge":    {Action: "acknowledged all open incidents"},
	"POST /v1/incidents/acknowledge": {Action: "acknowledged all open incidents"},
}

var routePrefix = regexp.MustCompile(`^/(v1|api/[^/]+|settings|operator)/`)

// Describe describes a route that writes, such as POST /monitors/:id/pause. A route
// that the tables above do not know is still logged, in the words of its path.
func Describe(method, route string) (action Action) {
	if action, ok := reused[method+" "+route]; ok {
		return action
	}
	var words []string
	endsInID := false
	for segment := range strings.SplitSeq(strings.Trim(routePrefix.ReplaceAllString(route, ""), "/"), "/") {
		param, isParam := strings.CutPrefix(segment, ":")
		endsInID = isParam
		if !isParam {
			words = append(words, segment)
		} else if len(words) > 0 {
			if table := nounOf(words).table; table != "" {
				action.Table = table
				action.Param = param
			}
		}
	}
	if len(words) == 0 {
		return action
	}
	phrase, hasPhrase := phrases[strings.Join(words, "/")]
	verb, isVerb := verbs[words[len(words)-1]]
	if isVerb && len(words) > 1 {
		words = words[:len(words)-1]
	} else {
		namesCollection := nounOf(words).table != "" || strings.HasSuffix(words[len(words)-1], "s")
		verb = verbOf(method, namesCollection && !endsInID)
	}
	subject := nounOf(words)
	if subject.table == "" && action.Table != "" {
		verb = strings.Replace(verb, "created the", "created a new", 1)
		subject.word += " of"
	} else if subject.table != action.Table {
		action.Table = subject.table
		action.Param = ""
	}
	action.Action = strings.Replace(verb, "%", subject.word, 1)
	if hasPhrase {
		action.Action = phrase
	}
	return action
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
