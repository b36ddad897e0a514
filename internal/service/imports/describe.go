package imports

import (
	"stillup/internal/formats/importer"
	"stillup/internal/lib/text"
)

// Describe sums up an item's settings without their secrets. It is empty if the item has none of its kind.
func Describe(it importer.Item) string {
	switch {
	case it.Kind == importer.KindMonitor && it.Monitor != nil:
		words := it.Monitor.Type + " · " + it.Monitor.DisplayTarget()
		if it.Monitor.Polled() {
			words += " · every " + text.Duration(it.Monitor.Interval())
		}
		if it.Monitor.Paused {
			words += " · paused"
		}
		return words
	case it.Kind == importer.KindChannel && it.Channel != nil:
		return it.Channel.Type + " channel"
	case it.Kind == importer.KindPage && it.StatusPage != nil:
		return "status page · " + text.Count(len(it.StatusPage.Components), "component")
	case it.Kind == importer.KindWindow && it.Maintenance != nil:
		return "maintenance · " + it.Maintenance.Describe()
	}
	return ""
}

// Foresee is an item's outcome in a workspace that is empty and has no quotas.
func Foresee(it importer.Item) Outcome {
	o := Outcome{Kind: it.Kind, Name: it.Name, Detail: Describe(it), Result: Added, Notes: it.Notes}
	if it.Skipped != "" {
		o.skip(it.Skipped)
	}
	return o
}
