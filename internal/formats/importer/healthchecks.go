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
	for check := range b.records(list) {
		item, spec := newMonitor(cmp.Or(check["name"], check["slug"]), monitor.TypeHeartbeat, "")
		spec.IntervalSeconds = cmp.Or(check.int("timeout"), 24*60*60)
		spec.Tags = strings.Fields(check["tags"])
		spec.Paused = check["status"] == "paused"
		spec.Heartbeat = &monitor.Heartbeat{
			Schedule:     check["schedule"],
			Timezone:     check["tz"],
			GraceSeconds: new(cmp.Or(check.int("grace"), 60*60)),
			Slug:         check["slug"],
			Notes:        check["desc"],
			PostOnly:     check["methods"] == "POST",
			ResumeOnPing: !check.on("manualresume"),
			Keywords: &monitor.Keywords{
				Failure:       strings.Split(check["failurekw"], ","),
				Success:       strings.Split(check["successkw"], ","),
				Start:         strings.Split(check["startkw"], ","),
				FailUnmatched: check.on("filterdefaultfail"),
				Off:           !check.on("filterhttpbody"),
			},
		}
		item.Token = check["uuid"]
		if item.Token == "" && check["pingurl"] != "" {
			item.Token = path.Base(check["pingurl"])
		}
		identity := cmp.Or(item.Token, check["uniquekey"], check["name"])
		if spec.Name == "" {
			spec.Name = "Check " + originOf(identity).String()[:8]
		}
		if item.Token == "" {
			b.note("The list has no ping URLs, as when it is fetched with a read-only key, so each job needs a new one. " +
				"A read-write key keeps them.")
		}
		item.Silent = check.has("channels") && check["channels"] == ""
		if !item.Silent {
			b.note("Healthchecks does not reveal its integrations, so checks get this workspace's default channels.")
		}
		if check["slug"] != "" {
			b.note("The list lacks the project's ping key. If jobs ping by slug, send it to POST /v1/ping-key/rotate.")
		}
		if check.on("filtersubject") || check.on("filterbody") {
			item.note("Stillup does not accept pings by email.")
		}
		b.addMonitor(item, "healthchecks", identity)
	}
}
