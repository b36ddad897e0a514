package ui

import "strings"

// NavItem is one line of the sidebar or of the settings tabs.
type NavItem struct {
	Label, Path, Icon string
	Visible           func(*Frame) bool // nil shows it to everyone
}

var navigation = []NavItem{
	{Label: "Monitors", Path: "/monitors", Icon: "activity"},
	{Label: "Incidents", Path: "/incidents", Icon: "alert"},
	{Label: "Status pages", Path: "/status-pages", Icon: "layout"},
	{Label: "Maintenance", Path: "/maintenance", Icon: "wrench"},
	{Label: "On-call", Path: "/on-call", Icon: "users"},
	{Label: "Reports", Path: "/reports", Icon: "chart"},
	{Label: "Channels", Path: "/channels", Icon: "bell"},
	{Label: "Locations", Path: "/locations", Icon: "pin"},
	{Label: "Settings", Path: "/settings", Icon: "settings"},
	{Label: "Operator", Path: "/operator", Icon: "server", Visible: func(f *Frame) bool { return f.Operator }},
}

var settingsNavigation = []NavItem{
	{Label: "Account", Path: "/settings/account"},
	{Label: "Contact methods", Path: "/settings/contact-methods", Visible: func(f *Frame) bool { return f.CanEdit }},
	{Label: "Workspace", Path: "/settings/workspace"},
	{Label: "Members", Path: "/settings/members"},
	{Label: "API keys", Path: "/settings/api-keys", Visible: func(f *Frame) bool { return f.CanManage }},
	{Label: "Audit log", Path: "/settings/audit-log", Visible: func(f *Frame) bool { return f.CanManage }},
}

// Link is one tab, segment or line of navigation.
type Link struct {
	Label, URL, Icon, Count string
	Current                 bool
}

func (f *Frame) links(items []NavItem) []Link {
	var links []Link
	for _, item := range items {
		if item.Visible == nil || item.Visible(f) {
			current := f.Path == item.Path || strings.HasPrefix(f.Path, item.Path+"/")
			links = append(links, Link{Label: item.Label, URL: item.Path, Icon: item.Icon, Current: current})
		}
	}
	return links
}
