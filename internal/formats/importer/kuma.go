package importer

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/google/uuid"
	"github.com/tidwall/gjson"

	"stillup/internal/formats/importer/sqlite"
)

// kuma is what Uptime Kuma's backup and its database have in common. Maps are by Kuma's ids.
type kuma struct {
	*builder
	tables                map[string][]record
	byID, proxies         map[string]record
	tags, notifications   map[string][]string
	channelNames          map[string]string
	channels              map[string][]uuid.UUID
	monitors, statusPages map[string]uuid.UUID
}

func (b *builder) newKuma(format string) *kuma {
	b.Format = format
	b.note("History and past incidents are not carried over.")
	return &kuma{
		builder:       b,
		tables:        map[string][]record{},
		tags:          map[string][]string{},
		notifications: map[string][]string{},
		channelNames:  map[string]string{},
		channels:      map[string][]uuid.UUID{},
		monitors:      map[string]uuid.UUID{},
		statusPages:   map[string]uuid.UUID{},
	}
}

func (b *builder) kumaBackup(top record) {
	k := b.newKuma("an Uptime Kuma backup")
	b.note("A backup holds no status pages, maintenance or proxies; kuma.db does.")
	k.tables["notification"] = slices.Collect(b.records(gjson.Parse(top["notificationlist"])))
	k.tables["monitor"] = slices.Collect(b.records(gjson.Parse(top["monitorlist"])))
	for _, m := range k.tables["monitor"] {
		for tag := range b.records(gjson.Parse(m["tags"])) {
			k.tag(m["id"], tag["name"], tag["value"])
		}
		for id, linked := range gjson.Parse(m["notificationidlist"]).ForEach {
			if linked.Bool() {
				k.notifications[m["id"]] = append(k.notifications[m["id"]], id.String())
			}
		}
	}
	k.convert()
}

var kumaTables = []string{
	"monitor", "notification", "monitor_notification", "tag", "monitor_tag", "proxy", "setting", "status_page", "status_page_cname",
	"group", "monitor_group", "maintenance", "monitor_maintenance", "maintenance_status_page",
}

func (b *builder) kumaDatabase(file File) error {
	k := b.newKuma("an Uptime Kuma database")
	database, err := sqlite.Open(file, b.WAL)
	if err != nil {
		return fmt.Errorf("cannot be read as SQLite: %w", err)
	}
	if !database.Has("monitor") || !database.Has("monitor_notification") {
		return errors.New("is a SQLite database without Uptime Kuma's tables; if Kuma was running, kuma.db-wal must come with it")
	}
	if database.UsesWAL && b.WAL == nil {
		b.note("No kuma.db-wal came with it. If Kuma was running when it was copied, its latest changes are missing.")
	}
	for _, table := range kumaTables {
		err := database.Rows(table, fold, func(row map[string]string) { k.tables[table] = append(k.tables[table], row) })
		if err != nil {
			return fmt.Errorf("has a table %s that cannot be read: %w", table, err)
		}
	}
	tags := indexByID(k.tables["tag"])
	for _, link := range k.tables["monitor_tag"] {
		k.tag(link["monitorid"], tags[link["tagid"]]["name"], link["value"])
	}
	k.notifications = k.links("monitor_notification", "monitorid", "notificationid")
	k.convert()
	return nil
}

func (k *kuma) convert() {
	k.byID = indexByID(k.tables["monitor"])
	k.proxies = indexByID(k.tables["proxy"])
	for _, n := range k.tables["notification"] {
		k.channel(n)
	}
	for _, m := range k.tables["monitor"] {
		k.monitor(m)
	}
	k.pages()
	k.windows()
}

func (k *kuma) tag(monitor, name, value string) {
	if value != "" {
		name += ":" + value
	}
	k.tags[monitor] = append(k.tags[monitor], name)
}

func (k *kuma) links(table, from, to string) map[string][]string {
	linked := map[string][]string{}
	for _, row := range k.tables[table] {
		linked[row[from]] = append(linked[row[from]], row[to])
	}
	return linked
}

// groupsOf lists the groups around a monitor, from the innermost.
func (k *kuma) groupsOf(m record) (groups []record) {
	for parent := m["parent"]; parent != "" && k.byID[parent] != nil && len(groups) < maxDepth; parent = k.byID[parent]["parent"] {
		groups = append(groups, k.byID[parent])
	}
	return groups
}

func indexByID(rows []record) map[string]record {
	index := make(map[string]record, len(rows))
	for _, row := range rows {
		index[row["id"]] = row
	}
	return index
}

func sortByWeight(rows []record) {
	slices.SortStableFunc(rows, func(a, b record) int { return cmp.Compare(a.int("weight"), b.int("weight")) })
}
