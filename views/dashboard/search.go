package dashboard

import (
	"net/url"
	"slices"
	"strings"

	"stillup/internal/lib/text"
	"stillup/internal/service/search"
	"stillup/views/ui"
)

// SearchPage is what a search found, under headings.
type SearchPage struct {
	ui.Form
	groups []resultGroup
}

type resultGroup struct {
	label   string
	results []searchResult
}

type searchResult struct{ name, detail, state, icon, url string }

// searchKinds says where each kind leads; %s is the id. Viewers get the list where there is only a form.
var searchKinds = []struct {
	kind                           search.Kind
	label, icon, path, viewersPath string
}{
	{kind: search.Monitor, label: "Monitors", icon: "activity", path: "/monitors/%s"},
	{kind: search.StatusPage, label: "Status pages", icon: "layout", path: "/status-pages/%s"},
	{kind: search.Channel, label: "Channels", icon: "bell", path: "/channels/%s"},
	{kind: search.Maintenance, label: "Maintenance", icon: "wrench", path: "/maintenance/%s", viewersPath: "/maintenance"},
	{kind: search.Rotation, label: "Rotations", icon: "calendar", path: "/on-call/rotations/%s"},
	{kind: search.Policy, label: "Escalation policies", icon: "users", path: "/on-call/policies/%s/edit", viewersPath: "/on-call"},
	{kind: search.Report, label: "Reports", icon: "chart", path: "/reports/%s"},
}

// NewSearchPage adds the pages that the person may open to the hits.
func NewSearchPage(frame *ui.Frame, form ui.Form, hits []search.Hit) SearchPage {
	page := SearchPage{Form: form}
	phrase := text.Line(form.Get("q"))
	for _, k := range searchKinds {
		path := k.path
		if !frame.CanEdit && k.viewersPath != "" {
			path = k.viewersPath
		}
		group := resultGroup{label: k.label}
		for _, hit := range hits {
			if hit.Kind == k.kind {
				group.results = append(group.results, searchResult{
					name:   hit.Name,
					detail: hit.Detail,
					state:  hit.State,
					icon:   k.icon,
					url:    strings.Replace(path, "%s", hit.ID.String(), 1),
				})
			}
		}
		if k.kind == search.Monitor && len(group.results) == search.PerKind {
			group.results = append(group.results, searchResult{
				name: "Show all in the list",
				icon: "search",
				url:  "/monitors?" + url.Values{"q": {phrase}}.Encode(),
			})
		}
		page.groups = append(page.groups, group)
	}
	page.groups = append(page.groups, resultGroup{label: "Pages", results: pageResults(frame, phrase)})
	page.groups = slices.DeleteFunc(page.groups, func(g resultGroup) bool { return len(g.results) == 0 })
	// Enter opens the first result, so the group with the closest match comes first.
	slices.SortStableFunc(page.groups, func(a, b resultGroup) int {
		return distance(a.results[0].name, phrase) - distance(b.results[0].name, phrase)
	})
	return page
}

func pageResults(frame *ui.Frame, phrase string) (results []searchResult) {
	words := strings.Fields(strings.ToLower(phrase))
	for _, item := range frame.Destinations() {
		known := strings.ToLower(item.Label + " " + item.Keywords)
		if !slices.ContainsFunc(words, func(word string) bool { return !strings.Contains(known, word) }) {
			results = append(results, searchResult{name: item.Label, icon: item.Icon, url: item.Path})
		}
	}
	slices.SortStableFunc(results, func(a, b searchResult) int { return distance(a.name, phrase) - distance(b.name, phrase) })
	return results
}

func distance(name, phrase string) int {
	name = strings.ToLower(name)
	phrase = strings.ToLower(phrase)
	switch {
	case name == phrase:
		return 0
	case strings.HasPrefix(name, phrase):
		return 1
	case strings.Contains(name, phrase):
		return 2
	default:
		return 3
	}
}

func (p SearchPage) summary() string {
	count := 0
	for _, group := range p.groups {
		count += len(group.results)
	}
	switch {
	case p.Cause("q") != "":
		return "The search " + p.Cause("q") + "."
	case count == 0:
		return "Nothing matches. Try part of a name, a target or a tag."
	default:
		return ui.Count(count, "result")
	}
}
