// Package dashboard holds the pages of monitors, incidents and channels.
package dashboard

import (
	"fmt"
	"maps"
	"net/url"
	"strconv"

	"stillup/internal/domain/monitor"
	"stillup/internal/service/channels"
	"stillup/internal/service/monitors"
	"stillup/views/ui"
)

// MonitorsPerPage keeps the list quick however many monitors there are.
const MonitorsPerPage = 50

// MonitorList is one page of the workspace's monitors.
type MonitorList struct {
	Query      url.Values // q, state, tag, type, bars and page
	Rows       []MonitorRow
	Counts     map[monitor.State]int // of the whole workspace
	Tags       []string
	Page       int
	More       bool
	NoChannels bool
	Broken     []channels.Channel
	NoHistory  bool // ClickHouse is unavailable
}

// MonitorRow is one line of the list.
type MonitorRow struct {
	monitors.Monitor
	Uptime monitor.Uptime
	Days   []monitor.Day // only when the bars are days
}

// ByDay reports whether the bars are days rather than checks.
func (l MonitorList) ByDay() bool { return l.Query.Get("bars") == "days" }

func (l MonitorList) total() (total int) {
	for _, count := range l.Counts {
		total += count
	}
	return total
}

func (l MonitorList) headline() string {
	total := l.total()
	for _, state := range []monitor.State{monitor.Down, monitor.Late, monitor.Degraded} {
		if n := l.Counts[state]; n > 0 {
			return countInState(n, total, state) + "."
		}
	}
	up := l.Counts[monitor.Up]
	switch {
	case total == 0:
		return ""
	case up == total:
		return "Everything is up."
	default:
		return countInState(up, total, monitor.Up) + ", and none is failing."
	}
}

func countInState(count, total int, state monitor.State) string {
	verb := "are"
	if count == 1 {
		verb = "is"
	}
	return fmt.Sprintf("%s of %s %s %s", ui.Number(count), ui.Count(total, "monitor"), verb, state)
}

// with is the address of the list's first page with one parameter changed.
func (l MonitorList) with(name, value string) string {
	query := maps.Clone(l.Query)
	query.Del("page")
	query.Set(name, value)
	maps.DeleteFunc(query, func(_ string, values []string) bool { return values[0] == "" })
	return (&url.URL{Path: "/monitors", RawQuery: query.Encode()}).String()
}

func (l MonitorList) pageURL(page int, exists bool) string {
	if !exists {
		return ""
	}
	return l.with("page", strconv.Itoa(page))
}

func (l MonitorList) stateLinks() []ui.Link {
	current := l.Query.Get("state")
	links := []ui.Link{{Label: "All", URL: l.with("state", ""), Count: ui.Number(l.total()), Current: current == ""}}
	for _, state := range monitor.States {
		name := string(state)
		if l.Counts[state] > 0 || name == current {
			links = append(links, ui.Link{
				Label:   look(state).Label,
				URL:     l.with("state", name),
				Count:   ui.Number(l.Counts[state]),
				Current: name == current,
			})
		}
	}
	return links
}

func (l MonitorList) barLinks() []ui.Link {
	return []ui.Link{
		{Label: "Checks", URL: l.with("bars", ""), Current: !l.ByDay()},
		{Label: "Days", URL: l.with("bars", "days"), Current: l.ByDay()},
	}
}
