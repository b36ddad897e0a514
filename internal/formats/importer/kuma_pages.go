package importer

import (
	"cmp"
	"strings"
	"time"

	"github.com/google/uuid"

	"stillup/internal/domain/cron"
	"stillup/internal/domain/maintenance"
	"stillup/internal/domain/statuspage"
)

func (k *kuma) pages() {
	sortByWeight(k.tables["group"])
	sortByWeight(k.tables["monitor_group"])
	groups := indexByID(k.tables["group"])
	sections := k.links("group", "statuspageid", "id")
	shown := k.links("monitor_group", "groupid", "monitorid")
	domains := k.links("status_page_cname", "statuspageid", "domain")
	for _, p := range k.tables["status_page"] {
		it := &Item{}
		listed := map[string]bool{}
		spec := statuspage.Spec{Slug: p["slug"], Title: p["title"], Description: p["description"]}
		if p.off("published") {
			spec.Access = statuspage.Members
		}
		for _, section := range sections[p["id"]] {
			for _, id := range shown[section] {
				members := k.members(id)
				if len(members) == 0 {
					it.note("%s is not on it, since it was not imported.", k.byID[id]["name"])
				} else if k.byID[id]["type"] == "group" {
					spec.Access = statuspage.Members
					it.note("It lists each member of the group %s, so only your team can see it until you make it public.", k.byID[id]["name"])
				}
				for _, m := range members {
					if !listed[m["id"]] {
						listed[m["id"]] = true
						spec.Components = append(spec.Components, statuspage.Component{
							Name:      m["name"],
							Group:     groups[section]["name"],
							MonitorID: k.monitors[m["id"]],
						})
					}
				}
			}
		}
		for i, domain := range domains[p["id"]] {
			if i == 0 {
				spec.Domain = domain
				it.note("Verify %s in the page's settings before you point it here.", domain)
			} else {
				it.note("A page has one domain, so %s is left out.", domain)
			}
		}
		if p["footertext"] != "" || p["customcss"] != "" || p["icon"] != "" && p["icon"] != "/icon.svg" {
			it.note("Its logo, footer and CSS are not carried over.")
		}
		k.statusPages[p["id"]] = k.addPage(it, spec, "kuma", p["id"], p["slug"])
	}
}

func (k *kuma) windows() {
	covered := k.links("monitor_maintenance", "maintenanceid", "monitorid")
	announced := k.links("maintenance_status_page", "maintenanceid", "statuspageid")
	serverZone := k.Timezone
	for _, setting := range k.tables["setting"] {
		if setting["key"] == "serverTimezone" {
			serverZone = cmp.Or(strings.Trim(setting["value"], `"`), serverZone)
		}
	}
	for _, w := range k.tables["maintenance"] {
		it := &Item{}
		spec := maintenance.Spec{Title: w["title"], Description: w["description"], Timezone: w["timezone"]}
		if spec.Timezone == "" || spec.Timezone == "SAME_AS_SERVER" {
			spec.Timezone = serverZone
			if serverZone == "" {
				it.note("Kuma's own time zone is not in the file, so its times are taken as UTC.")
			}
		}
		for _, id := range covered[w["id"]] {
			for _, m := range k.members(id) {
				spec.Monitors = append(spec.Monitors, k.monitors[m["id"]])
			}
		}
		for _, id := range announced[w["id"]] {
			if page := k.statusPages[id]; page != uuid.Nil {
				spec.StatusPages = append(spec.StatusPages, page)
			}
		}
		spec.Unannounced = len(announced[w["id"]]) == 0
		k.windowTimes(it, &spec, w)
		k.addWindow(it, spec, "kuma", w["id"], w["title"])
	}
}

func (k *kuma) windowTimes(it *Item, spec *maintenance.Spec, w record) {
	zone, err := cron.Zone(spec.Timezone)
	switch {
	case w.off("active"):
		it.skip("It is switched off.")
	case w["strategy"] == "manual":
		it.skip("It has no end; schedule a window that has one.")
	case w["strategy"] == "recurring-interval" && w.int("intervalday") > 1:
		it.skip("It repeats every %d days, which a schedule cannot say.", w.int("intervalday"))
	case err != nil:
		it.skip("Its time zone %s.", err)
	case w["strategy"] == "single":
		spec.StartsAt = kumaTime(w["startdate"], zone)
		spec.EndsAt = kumaTime(w["enddate"], zone)
	case w["cron"] == "":
		it.skip("It has no schedule; save it once more in Kuma.")
	default:
		spec.StartsAt = kumaTime(w["startdate"], zone)
		spec.Until = kumaTime(w["enddate"], zone)
		spec.Schedule = w["cron"]
		spec.DurationMinutes = (w.int("duration") + 59) / 60
		if !spec.Until.IsZero() && spec.Until.Before(k.Now) {
			it.skip("It is over.")
		}
	}
}

func kumaTime(written string, zone *time.Location) time.Time {
	for _, layout := range []string{time.DateTime, "2006-01-02 15:04", time.DateOnly, "2006-01-02 15:04:05Z07:00"} {
		if at, err := time.ParseInLocation(layout, strings.Replace(written, "T", " ", 1), zone); err == nil {
			return at
		}
	}
	return time.Time{}
}
