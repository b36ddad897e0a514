package api

import (
	"reflect"
	"strings"

	"github.com/danielgtaylor/huma/v2"

	"stillup/internal/channel"
	"stillup/internal/domain/checkspec"
	"stillup/internal/domain/maintenance"
	"stillup/internal/domain/monitor"
	"stillup/internal/domain/oncall"
	"stillup/internal/domain/report"
	"stillup/internal/domain/statuspage"
	"stillup/internal/formats/configfile"
	"stillup/internal/formats/importer"
	"stillup/internal/pipeline/locations"
	"stillup/internal/service/agents"
	"stillup/internal/service/channels"
	"stillup/internal/service/configsync"
	"stillup/internal/service/imports"
	"stillup/internal/service/incidents"
	maintenanceservice "stillup/internal/service/maintenance"
	oncallservice "stillup/internal/service/oncall"
	"stillup/internal/service/reports"
	"stillup/internal/service/statuspages"
	"stillup/internal/service/subscribers"
)

// schemaNames gives the types of other packages their names in the OpenAPI document.
// Generated clients depend on these names, so they stay the same when a type is moved or renamed.
var schemaNames = map[reflect.Type]string{
	reflect.TypeFor[agents.Registration]():        "FleetAdmission",
	reflect.TypeFor[channel.Apprise]():            "ChannelApprise",
	reflect.TypeFor[channel.Discord]():            "ChannelDiscord",
	reflect.TypeFor[channel.Email]():              "ChannelEmail",
	reflect.TypeFor[channel.GoogleChat]():         "ChannelGoogleChat",
	reflect.TypeFor[channel.Gotify]():             "ChannelGotify",
	reflect.TypeFor[channel.Matrix]():             "ChannelMatrix",
	reflect.TypeFor[channel.Mattermost]():         "ChannelMattermost",
	reflect.TypeFor[channel.Ntfy]():               "ChannelNtfy",
	reflect.TypeFor[channel.PagerDuty]():          "ChannelPagerDuty",
	reflect.TypeFor[channel.Pushover]():           "ChannelPushover",
	reflect.TypeFor[channel.SMS]():                "ChannelSMS",
	reflect.TypeFor[channel.Slack]():              "ChannelSlack",
	reflect.TypeFor[channel.Teams]():              "ChannelTeams",
	reflect.TypeFor[channel.Telegram]():           "ChannelTelegram",
	reflect.TypeFor[channel.Voice]():              "ChannelVoice",
	reflect.TypeFor[channel.Webhook]():            "ChannelWebhook",
	reflect.TypeFor[channels.Attempt]():           "AlertAttempt",
	reflect.TypeFor[channels.Contact]():           "AlertContact",
	reflect.TypeFor[channels.ContactSpec]():       "AlertContactSpec",
	reflect.TypeFor[channels.Delivery]():          "AlertDelivery",
	reflect.TypeFor[channels.PaidCap]():           "AlertPaidCap",
	reflect.TypeFor[channels.PaidMessages]():      "AlertPaidMessages",
	reflect.TypeFor[checkspec.Assertion]():        "ProbeAssertion",
	reflect.TypeFor[checkspec.Capture]():          "ProbeCapture",
	reflect.TypeFor[checkspec.DNS]():              "ProbeDNS",
	reflect.TypeFor[checkspec.Database]():         "ProbeDatabase",
	reflect.TypeFor[checkspec.Domain]():           "ProbeDomain",
	reflect.TypeFor[checkspec.Flow]():             "ProbeFlow",
	reflect.TypeFor[checkspec.GRPC]():             "ProbeGRPC",
	reflect.TypeFor[checkspec.HTTP]():             "ProbeHTTP",
	reflect.TypeFor[checkspec.ICMP]():             "ProbeICMP",
	reflect.TypeFor[checkspec.OAuth2]():           "ProbeOAuth2",
	reflect.TypeFor[checkspec.Redis]():            "ProbeRedis",
	reflect.TypeFor[checkspec.SMTP]():             "ProbeSMTP",
	reflect.TypeFor[checkspec.SSH]():              "ProbeSSH",
	reflect.TypeFor[checkspec.Step]():             "ProbeStep",
	reflect.TypeFor[checkspec.TCP]():              "ProbeTCP",
	reflect.TypeFor[checkspec.TLS]():              "ProbeTLS",
	reflect.TypeFor[checkspec.TLSConfig]():        "ProbeTLSConfig",
	reflect.TypeFor[checkspec.UDP]():              "ProbeUDP",
	reflect.TypeFor[checkspec.WebSocket]():        "ProbeWebSocket",
	reflect.TypeFor[configfile.Difference]():      "ManifestDifference",
	reflect.TypeFor[configsync.Change]():          "DeclareChange",
	reflect.TypeFor[configsync.File]():            "DeclareFile",
	reflect.TypeFor[configsync.Outcome]():         "DeclareOutcome",
	reflect.TypeFor[huma.ErrorDetail]():           "V2ErrorDetail",
	reflect.TypeFor[huma.ErrorModel]():            "V2ErrorModel",
	reflect.TypeFor[importer.Channel]():           "ImporterChannel",
	reflect.TypeFor[importer.Item]():              "ImporterItem",
	reflect.TypeFor[imports.Outcome]():            "ImportOutcome",
	reflect.TypeFor[imports.Part]():               "ImportPart",
	reflect.TypeFor[imports.Report]():             "ImportReport",
	reflect.TypeFor[incidents.Entry]():            "IncidentEntry",
	reflect.TypeFor[incidents.Incident]():         "Incident",
	reflect.TypeFor[incidents.LocationResult]():   "IncidentSighting",
	reflect.TypeFor[locations.Location]():         "Location",
	reflect.TypeFor[maintenance.Span]():           "WindowSpan",
	reflect.TypeFor[maintenance.Spec]():           "WindowSpec",
	reflect.TypeFor[maintenanceservice.Window]():  "MaintenanceWindow",
	reflect.TypeFor[monitor.Heartbeat]():          "MonitorHeartbeat",
	reflect.TypeFor[monitor.Keywords]():           "MonitorKeywords",
	reflect.TypeFor[monitor.Pull]():               "MonitorPull",
	reflect.TypeFor[monitor.Spec]():               "MonitorSpec",
	reflect.TypeFor[oncall.Hours]():               "RotaHours",
	reflect.TypeFor[oncall.Shift]():               "RotaShift",
	reflect.TypeFor[oncall.Step]():                "RotaStep",
	reflect.TypeFor[oncallservice.Duty]():         "OncallDuty",
	reflect.TypeFor[oncallservice.NextStep]():     "OncallNextStep",
	reflect.TypeFor[oncallservice.Override]():     "OncallOverride",
	reflect.TypeFor[oncallservice.OverrideSpec](): "OncallOverrideSpec",
	reflect.TypeFor[oncallservice.Person]():       "OncallPerson",
	reflect.TypeFor[oncallservice.Policy]():       "OncallPolicy",
	reflect.TypeFor[oncallservice.PolicySpec]():   "OncallPolicySpec",
	reflect.TypeFor[oncallservice.Rotation]():     "OncallRotation",
	reflect.TypeFor[oncallservice.RotationSpec](): "OncallRotationSpec",
	reflect.TypeFor[report.Budget]():              "ReportBudget",
	reflect.TypeFor[report.Figures]():             "ReportFigures",
	reflect.TypeFor[report.Row]():                 "ReportRow",
	reflect.TypeFor[report.Spec]():                "ReportSpec",
	reflect.TypeFor[reports.ChannelRow]():         "ReportChannelRow",
	reflect.TypeFor[reports.Report]():             "Report",
	reflect.TypeFor[reports.Result]():             "ReportResult",
	reflect.TypeFor[statuspage.Component]():       "StatuspageComponent",
	reflect.TypeFor[statuspage.Incident]():        "StatuspageIncident",
	reflect.TypeFor[statuspage.IncidentSpec]():    "StatuspageIncidentSpec",
	reflect.TypeFor[statuspage.IncidentUpdate]():  "StatuspageUpdate",
	reflect.TypeFor[statuspage.Link]():            "StatuspageLink",
	reflect.TypeFor[statuspage.Spec]():            "StatuspageSpec",
	reflect.TypeFor[statuspages.DNSRecord]():      "PageDNSRecord",
	reflect.TypeFor[subscribers.Spec]():           "SubscriberSpec",
	reflect.TypeFor[subscribers.Subscriber]():     "Subscriber",
}

// schemaName names a type in the OpenAPI document. A type that schemaNames does not list keeps its Go name.
func schemaName(t reflect.Type, hint string) string {
	for t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	if name, listed := schemaNames[t]; listed {
		return name
	}
	if strings.HasPrefix(t.Name(), "List[") {
		items, _ := t.FieldByName("Items")
		return "List" + schemaName(items.Type.Elem(), hint)
	}
	return huma.DefaultSchemaNamer(t, hint)
}
