package channel

import (
	"cmp"
	"slices"
	"strings"

	"stillup/internal/domain/monitor"
	"stillup/internal/lib/text"
)

// severity decides a message's colour and priority.
type severity int

const (
	severityInfo severity = iota
	severitySuccess
	severityWarning
	severityCritical
)

func severityOf(event monitor.Event) severity {
	switch {
	case event == monitor.EventClosed || event == monitor.EventAcknowledged || event == monitor.EventHandover:
		return severityInfo
	case Opens(event):
		return severityCritical
	case Ends(event) || event == monitor.EventTest:
		return severitySuccess
	}
	return severityWarning
}

func (a Alert) severity() severity {
	if len(a.Digest) > 0 {
		return severityOf(a.Digest[0].Event)
	}
	return severityOf(a.Event)
}

// pick chooses among values for the severities info, success, warning and critical, in that order.
func pick[T any](level severity, values ...T) T { return values[level] }

func (s severity) colour() int { return pick(s, 0x3b8bf0, 0x1fb36b, 0xf0a01e, 0xe5404b) }

// markedTitle is the title after a dot in the colour of its severity.
func (a Alert) markedTitle() string {
	return pick(a.severity(), "🔵 ", "🟢 ", "🟠 ", "🔴 ") + a.Title()
}

// An escaper keeps users' text from being read as markup or as a mention. It works on single characters.
type escaper func(string) string

// A zero-width space after @ or < is invisible, and prevents a mention.
const zeroWidthSpace = "\u200b"

var (
	asIs       escaper = func(s string) string { return s }
	noMentions escaper = strings.NewReplacer("@", "@"+zeroWidthSpace, "<", "<"+zeroWidthSpace).Replace
	asHTML     escaper = strings.NewReplacer("&", "&amp;", "<", "&lt;", ">", "&gt;", "@", "@"+zeroWidthSpace).Replace
	asMarkdown escaper = strings.NewReplacer(
		`\`, `\\`, "*", `\*`, "_", `\_`, "~", `\~`, "`", "\\`", "|", `\|`, "[", `\[`, "]", `\]`, "#", `\#`, ">", `\>`,
		"<", `\<`+zeroWidthSpace, "@", "@"+zeroWidthSpace,
	).Replace
)

// fit escapes one line and cuts it to limit bytes, never within a character or an escape.
// Vendors count characters, UTF-16 units or bytes, and a limit in bytes suits them all.
func fit(s string, escape escaper, limit int) string {
	const ellipsis = "…"
	s = text.Line(s)
	if whole := escape(s); len(whole) <= limit {
		return whole
	}
	var out strings.Builder
	for _, r := range s {
		next := escape(string(r))
		if out.Len()+len(next)+len(ellipsis) > limit {
			break
		}
		out.WriteString(next)
	}
	return out.String() + ellipsis
}

// fitFacts shares limit bytes among the facts' values, so that a long cause never crowds out the rest.
func (a Alert) fitFacts(escape escaper, limit int) []Fact {
	facts := a.Facts()
	shortestFirst := make([]*Fact, len(facts))
	for i := range facts {
		shortestFirst[i] = &facts[i]
	}
	slices.SortStableFunc(shortestFirst, func(a, b *Fact) int { return cmp.Compare(len(a.Value), len(b.Value)) })
	for i, fact := range shortestFirst {
		fact.Value = fit(fact.Value, escape, limit/(len(facts)-i))
		limit -= len(fact.Value)
	}
	return facts
}

// lines is the facts, one a line, within limit bytes.
func (a Alert) lines(escape escaper, limit int) string {
	for _, fact := range a.Facts() {
		limit -= len(fact.Label) + len(": \n")
	}
	var lines []string
	for _, fact := range a.fitFacts(escape, limit) {
		lines = append(lines, fact.Label+": "+fact.Value)
	}
	return strings.Join(lines, "\n")
}

// body is lines for the services that refuse an empty message.
func (a Alert) body(escape escaper, limit int) string {
	return cmp.Or(a.lines(escape, limit), fit(a.Title(), escape, limit))
}

// summary is the title and the first facts in one line, for a lock screen.
func (a Alert) summary(escape escaper) string {
	const limit = 300
	return joinNonEmpty(" · ", fit(a.markedTitle(), escape, limit), strings.ReplaceAll(a.lines(escape, limit), "\n", " · "))
}

func (a Alert) joinLinks(separator string, format func(Link) string) string {
	var parts []string
	for _, link := range a.Links() {
		parts = append(parts, format(link))
	}
	return strings.Join(parts, separator)
}

func plainLink(l Link) string    { return l.Label + ": " + l.URL }
func markdownLink(l Link) string { return "[" + l.Label + "](" + l.URL + ")" }
func htmlLink(l Link) string     { return `<a href="` + l.URL + `">` + l.Label + "</a>" }

// html is the whole message with the few tags that every chat's HTML has. Its lines end in newlines.
func (a Alert) html() string {
	return joinNonEmpty("\n", "<b>"+fit(a.markedTitle(), asHTML, 500)+"</b>", a.lines(asHTML, 2500), a.joinLinks(" · ", htmlLink))
}

// joinNonEmpty leaves out the empty parts.
func joinNonEmpty(separator string, parts ...string) string {
	return strings.Join(slices.DeleteFunc(parts, func(part string) bool { return part == "" }), separator)
}
