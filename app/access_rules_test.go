package app

import (
	"net/http"
	"regexp"

	"stillup/internal/domain/actor"
)

// class is who may use a route.
type class struct {
	// open routes are public, or guarded by a token of their own in the path or a header.
	open bool
	// key routes take an API key; the others a session.
	key      bool
	least    actor.Role
	operator bool
}

var (
	public   = class{open: true}
	token    = class{open: true}
	signedIn = class{least: actor.Viewer}
	member   = class{least: actor.Member}
	admin    = class{least: actor.Admin}
	owner    = class{least: actor.Owner}
	readKey  = class{key: true, least: actor.Viewer}
	writeKey = class{key: true, least: actor.Member}
)

const areas = `(monitors|incidents|channels|deliveries|locations|status-pages|maintenance|reports|on-call)`

// accessRules give each "METHOD /route" its class. The first match applies, so exceptions come before their area.
var accessRules = []struct {
	pattern string
	class   class
}{
	{`^OPTIONS /api/`, public},
	{`^\w+ /(|health|favicon.ico|static/.*|signup|login|login/.*|forgot|status/.*|status-domains/check)$`, public},
	{`^\w+ /(api/v\d/status|v1/openapi.*|v1/config/schema.json)$`, public},
	{`^\w+ /(reset|verify|join|subscriptions/.*|calendars/.*|ack/.*)$`, token},
	{`^\w+ /(ping/.*|v1/heartbeat/.*|api/push/.*|api/v1/endpoints/.*|agent/.*|badge/.*|b/.*)$`, token},

	{`^GET /metrics/instance$`, class{key: true, least: actor.Viewer, operator: true}},
	{`^GET /(v1/ping-key|v1/people/:id/contacts|api/v\d/(channels|checks/:code/pings.*))$`, writeKey},
	{`^GET /(v1/|api/v\d/|metrics$)`, readKey},
	{`^\w+ /(v1/|api/v\d/)`, writeKey},

	{`^\w+ /operator`, class{least: actor.Admin, operator: true}},
	{`^\w+ /settings/workspace/(transfer|delete)$`, owner},
	{`^GET /settings(/workspace|/members)?$`, signedIn},
	{`^\w+ /(logout|verify/send|live|live/outages|search|signed-in|workspaces/.*|settings/(account.*|theme|sessions/.*|oidc/.*))$`, signedIn},
	{`^\w+ /settings/contact-methods`, member},
	{`^\w+ /settings/(workspace.*|members.*|invitations/.*|api-keys.*|audit-log)$`, admin},
	{`^\w+ /imports`, member},
	{`^POST /channels$`, admin},
	{`^GET /` + areas + `(/|$)`, signedIn},
	{`^POST /` + areas + `(/|$)`, member},
}

// forEditors are pages that a viewer may be refused, although reading them would do no harm.
var forEditors = regexp.MustCompile(`^GET /.*/(new|edit|clone|publish|settings|subscribers|logo)$|^GET /maintenance/:id$|^GET /status-pages/:id/`)

// mayBeEmpty are the routes that need more than the fixtures below, such as a ping, a logo, a query or ClickHouse.
var mayBeEmpty = regexp.MustCompile(`/pings|/(logo|results|schedule|publish)$`)

func classOf(route string) (class, bool) {
	for _, rule := range accessRules {
		if regexp.MustCompile(rule.pattern).MatchString(route) {
			return rule.class, true
		}
	}
	return class{}, false
}

type fixture struct{ name, path, body string }

// fixtures are created in this order in each workspace, through the API. A {name} is
// the id of an earlier one, and each becomes the id that follows its name in a route.
var fixtures = []fixture{
	{
		name: "channels",
		path: "/v1/channels",
		body: `{"name": "MARK", "type": "webhook", "config": {"url": "SITE/health"}}`,
	},
	{
		name: "checks",
		path: "/v1/monitors",
		body: `{"name": "MARK job", "type": "heartbeat", "channels": ["{channels}"]}`,
	},
	{
		name: "monitors",
		path: "/v1/monitors",
		body: `{"name": "MARK", "type": "http", "target": "SITE/health", "channels": ["{channels}"], "depends_on": ["{checks}"]}`,
	},
	{
		name: "locations",
		path: "/v1/locations",
		body: `{"name": "MARK"}`,
	},
	{
		name: "status-pages",
		path: "/v1/status-pages",
		body: `{"slug": "MARK", "title": "MARK", "access": "members", "monitors": ["{monitors}"]}`,
	},
	{
		name: "status-pages/incidents",
		path: "/v1/status-pages/{status-pages}/incidents",
		body: `{"title": "MARK", "updates": [{"status": "investigating", "body": "MARK"}]}`,
	},
	{
		name: "subscribers",
		path: "/v1/status-pages/{status-pages}/subscribers",
		body: `{"webhook_url": "SITE/health"}`,
	},
	{
		name: "maintenance",
		path: "/v1/maintenance",
		body: `{"title": "MARK", "starts_at": "2099-01-01T00:00:00Z", "ends_at": "2099-01-01T01:00:00Z", "monitors": ["{monitors}"], "status_pages": ["{status-pages}"]}`,
	},
	{
		name: "rotations",
		path: "/v1/rotations",
		body: `{"name": "MARK", "people": ["{people}"], "channels": ["{channels}"]}`,
	},
	{
		name: "overrides",
		path: "/v1/rotations/{rotations}/overrides",
		body: `{"user_id": "{people}", "end": "SOON"}`,
	},
	{
		name: "escalation-policies",
		path: "/v1/escalation-policies",
		body: `{"name": "MARK", "monitors": ["{monitors}"], "steps": [{"rotations": ["{rotations}"], "people": ["{people}"], "channels": ["{channels}"]}]}`,
	},
	{
		name: "reports",
		path: "/v1/reports",
		body: `{"name": "MARK", "monitor_id": "{monitors}"}`,
	},
	{
		name: "contacts",
		path: "/v1/people/{people}/contacts",
		body: `{"address": "member@MARK.test"}`,
	},
}

// fixtureQueries find or insert the fixtures that are not created through the API.
var fixtureQueries = map[string]string{
	"workspaces":  "SELECT id FROM workspaces WHERE id = $1",
	"people":      "SELECT user_id FROM memberships WHERE workspace_id = $1 AND role = 'member'",
	"sessions":    "SELECT s.id FROM sessions s JOIN memberships m USING (workspace_id, user_id) WHERE workspace_id = $1 AND m.role = 'owner'",
	"imports":     "INSERT INTO import_uploads (id, workspace_id, file_name, format, notes, items, created_at) SELECT gen_random_uuid(), id, name, 'a sheet', '{}', 0, now() FROM workspaces WHERE id = $1 RETURNING id",
	"api-keys":    "SELECT id FROM api_keys WHERE workspace_id = $1",
	"invitations": "SELECT id FROM invitations WHERE workspace_id = $1",
	"incidents":   "SELECT id FROM incidents WHERE workspace_id = $1",
	"deliveries":  "SELECT id FROM deliveries WHERE workspace_id = $1",
	"components":  "SELECT spec->'components'->0->>'id' FROM status_pages WHERE workspace_id = $1",
	"updates":     "SELECT jsonb_path_query_first(to_jsonb(i), '$.**.updates[0].id') #>> '{}' FROM page_incidents i WHERE workspace_id = $1",
}

var synonyms = map[string]string{"members": "people", "policies": "escalation-policies", "contact-methods": "contacts"}

// validBodies are what the API's other routes need to get past validation, by the last word of the route.
var validBodies = map[string]string{
	"imports":  `{"items": [{"origin": "00000000-0000-5000-8000-000000000001", "kind": "maintenance", "maintenance": {"title": "x", "duration_minutes": 5, "tags": ["x"]}}]}`,
	"plan":     `{"content": "monitors: [{type: heartbeat, channels: [{channels}]}]"}`,
	"apply":    `{"content": "monitors: [{type: heartbeat, channels: [{channels}]}]"}`,
	"publish":  `{"incident_id": "{incidents}"}`,
	"comments": `{"text": "x"}`,
	"snooze":   `{"minutes": 5}`,
	"verify":   `{"code": "123456"}`,
	"updates":  `{"status": "monitoring", "body": "x"}`,
	"probe":    `{"type": "http", "target": "SITE/health"}`,
}

// form is posted to every page. It has a fixture's id under every field name that forms use for one.
const form = "id={monitors}&ids={monitors}&action=pause&name=x&title=x&text=x&minutes=5&role=viewer&mode=open&reason=x&member={people}" +
	"&user_id={people}&people={people}&channels={channels}&via={channels}&monitors={monitors}&depends_on={checks}&status_pages={status-pages}" +
	"&incident_id={incidents}&incident={incidents}&type=http&target=SITE/health"

func denied(r response) bool {
	return r.status >= http.StatusBadRequest || r.header.Get("Refused") != ""
}
