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
	for _, row := range k.tables["status_page"] {
		item := &Item{}
		listed := map[string]bool{}
		spec := statuspage.Spec{Slug: row["slug"], Title: row["title"], Description: row["description"]}
		if row.off("published") {
			spec.Access = statuspage.Members
		}
		for _, section := range sections[row["id"]] {
			for _, id := range shown[section] {
				members := k.members(id)
				if len(members) == 0 {
					item.note("%s is not on it, since it was not imported.", k.byID[id]["name"])
				} else if k.byID[id]["type"] == "group" {
					spec.Access = statuspage.Members
					item.note("It lists each member of the group %s, so only your team can see it until you make it public.", k.byID[id]["name"])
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
		for i, domain := range domains[row["id"]] {
			if i == 0 {
				spec.Domain = domain
				item.note("Verify %s in the page's settings before you point it here.", domain)
			} else {
				item.note("A page has one domain, so %s is left out.", domain)
			}
		}
		hasLogo := row["icon"] != "" && row["icon"] != "/icon.svg"
		if row["footertext"] != "" || row["customcss"] != "" || hasLogo {
			item.note("Its logo, footer and CSS are not carried over.")
		}
		k.statusPages[row["id"]] = k.addPage(item, spec, "kuma", row["id"], row["slug"])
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
	for _, row := range k.tables["maintenance"] {
		item := &Item{}
		spec := maintenance.Spec{Title: row["title"], Description: row["description"], Timezone: row["timezone"]}
		if spec.Timezone == "" || spec.Timezone == "SAME_AS_SERVER" {
			spec.Timezone = serverZone
			if serverZone == "" {
				item.note("Kuma's own time zone is not in the file, so its times are taken as UTC.")
			}
		}
		for _, id := range covered[row["id"]] {
			for _, m := range k.members(id) {
				spec.Monitors = append(spec.Monitors, k.monitors[m["id"]])
			}
		}
		for _, id := range announced[row["id"]] {
			if page := k.statusPages[id]; page != uuid.Nil {
				spec.StatusPages = append(spec.StatusPages, page)
			}
		}
		spec.Unannounced = len(announced[row["id"]]) == 0
		k.windowTimes(item, &spec, row)
		k.addWindow(item, spec, "kuma", row["id"], row["title"])
	}
}

func (k *kuma) windowTimes(item *Item, spec *maintenance.Spec, row record) {
	zone, err := cron.Zone(spec.Timezone)
	switch {
	case row.off("active"):
		item.skip("It is switched off.")
	case row["strategy"] == "manual":
		item.skip("It has no end; schedule a window that has one.")
	case row["strategy"] == "recurring-interval" && row.int("intervalday") > 1:
		item.skip("It repeats every %d days, which a schedule cannot express.", row.int("intervalday"))
	case err != nil:
		item.skip("Its time zone %s.", err)
	case row["strategy"] == "single":
		spec.StartsAt = kumaTime(row["startdate"], zone)
		spec.EndsAt = kumaTime(row["enddate"], zone)
	case row["cron"] == "":
		item.skip("It has no schedule; save it once more in Kuma.")
	default:
		spec.StartsAt = kumaTime(row["startdate"], zone)
		spec.Until = kumaTime(row["enddate"], zone)
		spec.Schedule = row["cron"]
		spec.DurationMinutes = (row.int("duration") + 59) / 60
		if !spec.Until.IsZero() && spec.Until.Before(k.Now) {
			item.skip("It has already ended.")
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
