package importer

import (
	"cmp"
	"path"
	"strings"

	"github.com/tidwall/gjson"

	"stillup/internal/domain/monitor"
)

func (b *builder) healthchecks(list gjson.Result) {
	b.Format = "a list of Healthchecks' checks"
	for c := range b.records(list) {
		it, spec := newMonitor(cmp.Or(c["name"], c["slug"]), monitor.TypeHeartbeat, "")
		spec.IntervalSeconds = cmp.Or(c.int("timeout"), 24*60*60)
		spec.Tags = strings.Fields(c["tags"])
		spec.Paused = c["status"] == "paused"
		spec.Heartbeat = &monitor.Heartbeat{
			Schedule:     c["schedule"],
			Timezone:     c["tz"],
			GraceSeconds: new(cmp.Or(c.int("grace"), 60*60)),
			Slug:         c["slug"],
			Notes:        c["desc"],
			PostOnly:     c["methods"] == "POST",
			ResumeOnPing: !c.on("manualresume"),
			Keywords: &monitor.Keywords{
				Failure:       strings.Split(c["failurekw"], ","),
				Success:       strings.Split(c["successkw"], ","),
				Start:         strings.Split(c["startkw"], ","),
				FailUnmatched: c.on("filterdefaultfail"),
				Off:           !c.on("filterhttpbody"),
			},
		}
		it.Token = c["uuid"]
		if it.Token == "" && c["pingurl"] != "" {
			it.Token = path.Base(c["pingurl"])
		}
		identity := cmp.Or(it.Token, c["uniquekey"], c["name"])
		if spec.Name == "" {
			spec.Name = "Check " + originOf(identity).String()[:8]
		}
		if it.Token == "" {
			b.note("The list has no ping URLs, as when it is fetched with a read-only key, so each job needs a new one. A read-write key keeps them.")
		}
		it.Silent = c.has("channels") && c["channels"] == ""
		if !it.Silent {
			b.note("Healthchecks does not reveal its integrations, so checks get this workspace's default channels.")
		}
		if c["slug"] != "" {
			b.note("The list lacks the project's ping key. If jobs ping by slug, send it to POST /v1/ping-key/rotate.")
		}
		if c.on("filtersubject") || c.on("filterbody") {
			it.note("Stillup takes no pings by mail.")
		}
		b.addMonitor(it, "healthchecks", identity)
	}
}
