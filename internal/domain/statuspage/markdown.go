package statuspage

import (
	"bytes"
	"html"
	"strings"
	"sync"
	"unicode/utf8"

	"github.com/microcosm-cc/bluemonday"
	"github.com/yuin/goldmark"
	"github.com/yuin/goldmark/extension"
	htmlrenderer "github.com/yuin/goldmark/renderer/html"

	"stillup/internal/lib/fault"
	"stillup/internal/lib/text"
)

// Deep nesting takes the parser quadratic time.
const maxNesting = 32

var markdown = sync.OnceValue(func() goldmark.Markdown {
	return goldmark.New(
		goldmark.WithExtensions(extension.Linkify, extension.Strikethrough),
		goldmark.WithRendererOptions(htmlrenderer.WithHardWraps()),
	)
})

// Images are left out: loading them would reveal the page's visitors to a third party.
var sanitizer = sync.OnceValue(func() *bluemonday.Policy {
	p := bluemonday.NewPolicy()
	p.AllowElements("p", "br", "strong", "em", "del", "code", "pre", "blockquote", "ul", "ol", "li", "hr",
		"h1", "h2", "h3", "h4", "h5", "h6")
	p.AllowAttrs("href").OnElements("a")
	return p.AllowURLSchemes("https", "http", "mailto").RequireNoFollowOnLinks(true).RequireNoReferrerOnLinks(true)
})

// An author's headings must not take part in the outline of the page around them.
var flatHeadings = func() *strings.Replacer {
	var pairs []string
	for _, level := range "123456" {
		pairs = append(pairs, "<h"+string(level)+">", `<p class="heading">`, "</h"+string(level)+">", "</p>")
	}
	return strings.NewReplacer(pairs...)
}()

// HTML renders Markdown, safe to put in a page.
func HTML(source string) string {
	var out bytes.Buffer
	_ = markdown().Convert([]byte(source), &out) // Writing to a buffer cannot fail.
	return flatHeadings.Replace(sanitizer().Sanitize(out.String()))
}

var (
	linksOnly = sync.OnceValue(func() *bluemonday.Policy { return bluemonday.NewPolicy().AllowAttrs("href").OnElements("a") })
	plainList = strings.NewReplacer("<li>", "• ", "</p>", "\n", "</ul>", "\n", "</ol>", "\n")
)

// Paragraphs renders Markdown as plain text, with each link's address after its words.
func Paragraphs(source string) (paragraphs []string) {
	rest := linksOnly().Sanitize(plainList.Replace(HTML(source)))
	plain := ""
	for rest != "" {
		before, link, _ := strings.Cut(rest, `<a href="`)
		address, link, _ := strings.Cut(link, `">`)
		words, after, _ := strings.Cut(link, "</a>")
		plain += before + words
		rest = after
		if !strings.HasSuffix(address, words) {
			plain += " (" + address + ")"
		}
	}
	for paragraph := range strings.SplitSeq(html.UnescapeString(plain), "\n") {
		paragraph = strings.TrimSpace(paragraph)
		if paragraph != "" {
			paragraphs = append(paragraphs, paragraph)
		}
	}
	return paragraphs
}

// nestingDepth counts the quote and list markers that a line starts with.
func nestingDepth(line string) (depth int) {
	prefix := strings.TrimSuffix(line, strings.TrimLeft(line, ">*+- "))
	for _, marker := range []string{">", "- ", "* ", "+ "} {
		depth += strings.Count(prefix, marker)
	}
	return depth
}

// Prose cleans Markdown as people paste it.
func Prose(bad *fault.Fields, name string, value *string, most int) {
	*value = strings.TrimSpace(strings.ReplaceAll(text.Storable(*value), "\r\n", "\n"))
	if utf8.RuneCountInString(*value) > most {
		bad.Add(name, "must be at most %d characters", most)
		return
	}
	for row := range strings.Lines(*value) {
		if nestingDepth(row) > maxNesting {
			bad.Add(name, "must nest quotes and lists at most %d deep", maxNesting)
			return
		}
	}
}
