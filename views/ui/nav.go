package ui

import (
	"cmp"
	"slices"
	"strings"
)

// NavItem is a page that the sidebar, the settings tabs or the search leads to.
type NavItem struct {
	Label, Path, Icon string
	Keywords          string            // what else the search finds it by
	Visible           func(*Frame) bool // nil shows it to everyone
}

func editors(f *Frame) bool   { return f.CanEdit }
func managers(f *Frame) bool  { return f.CanManage }
func operators(f *Frame) bool { return f.Operator }

var navigation = []NavItem{
	{Label: "Monitors", Path: "/monitors", Icon: "activity", Keywords: "checks heartbeats dashboard home"},
	{Label: "Incidents", Path: "/incidents", Icon: "alert", Keywords: "outages"},
	{Label: "Status pages", Path: "/status-pages", Icon: "layout", Keywords: "subscribers"},
	{Label: "Maintenance", Path: "/maintenance", Icon: "wrench", Keywords: "windows"},
	{Label: "On-call", Path: "/on-call", Icon: "users", Keywords: "oncall rotations escalation policies schedules"},
	{Label: "Reports", Path: "/reports", Icon: "chart", Keywords: "uptime sla slo objectives"},
	{Label: "Channels", Path: "/channels", Icon: "bell", Keywords: "alerts notifications integrations"},
	{Label: "Locations", Path: "/locations", Icon: "pin", Keywords: "agents regions"},
	{Label: "Settings", Path: "/settings", Icon: "settings"},
	{Label: "Operator", Path: "/operator", Icon: "server", Keywords: "instance queues sign-up", Visible: operators},
}

var settingsNavigation = []NavItem{
	{Label: "Account", Path: "/settings/account", Keywords: "settings profile password theme dark light devices sessions"},
	{Label: "Contact methods", Path: "/settings/contact-methods", Keywords: "settings phone sms email", Visible: editors},
	{Label: "Workspace", Path: "/settings/workspace", Keywords: "settings rename export quotas"},
	{Label: "Members", Path: "/settings/members", Keywords: "settings invite invitations team users people roles"},
	{Label: "API keys", Path: "/settings/api-keys", Keywords: "settings tokens", Visible: managers},
	{Label: "Audit log", Path: "/settings/audit-log", Keywords: "settings changes history", Visible: managers},
}

// shortcuts are pages that no menu lists.
var shortcuts = []NavItem{
	{Label: "New monitor", Path: "/monitors/new", Icon: "plus", Keywords: "add create", Visible: editors},
	{Label: "New heartbeat", Path: "/monitors/new?type=heartbeat", Icon: "plus", Keywords: "add create cron job ping", Visible: editors},
	{Label: "New channel", Path: "/channels/new", Icon: "plus", Keywords: "add create", Visible: editors},
	{Label: "New status page", Path: "/status-pages/new", Icon: "plus", Keywords: "add create", Visible: editors},
	{Label: "New maintenance", Path: "/maintenance/new", Icon: "plus", Keywords: "add create schedule window", Visible: editors},
	{Label: "New rotation", Path: "/on-call/rotations/new", Icon: "plus", Keywords: "add create on-call", Visible: editors},
	{Label: "New escalation policy", Path: "/on-call/policies/new", Icon: "plus", Keywords: "add create on-call", Visible: editors},
	{Label: "New report", Path: "/reports/new", Icon: "plus", Keywords: "add create", Visible: editors},
	{Label: "New workspace", Path: "/workspaces/new", Icon: "plus", Keywords: "add create"},
	{Label: "Import", Path: "/imports", Icon: "upload", Keywords: "uptime kuma gatus healthchecks uptimerobot csv crontab", Visible: editors},
	{Label: "Two-factor authentication", Path: "/settings/account/two-step", Icon: "shield", Keywords: "settings 2fa mfa totp two-step recovery codes"},
	{Label: "All workspaces", Path: "/operator/workspaces", Icon: "server", Keywords: "operator quotas suspend", Visible: operators},
}

// Destinations are the pages that the person may open, for the search.
func (f *Frame) Destinations() []NavItem {
	items := slices.DeleteFunc(slices.Concat(navigation, settingsNavigation, shortcuts), f.hides)
	for i := range items {
		items[i].Icon = cmp.Or(items[i].Icon, "settings")
	}
	return items
}

func (f *Frame) hides(item NavItem) bool { return item.Visible != nil && !item.Visible(f) }

// Link is one tab, segment or line of navigation.
type Link struct {
	Label, URL, Icon, Count string
	Current                 bool
}

func (f *Frame) links(items []NavItem) []Link {
	var links []Link
	path := strings.Replace(f.Path, "/imports", "/monitors", 1) // importing is a way to add monitors
	for _, item := range items {
		if !f.hides(item) {
			current := path == item.Path || strings.HasPrefix(path, item.Path+"/")
			links = append(links, Link{Label: item.Label, URL: item.Path, Icon: item.Icon, Current: current})
		}
	}
	return links
}
