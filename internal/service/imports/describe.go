package imports

import (
	"stillup/internal/formats/importer"
	"stillup/internal/lib/text"
)

// Describe summarizes an item's settings without their secrets. It is empty if the item has none of its kind.
func Describe(item importer.Item) string {
	switch {
	case item.Kind == importer.KindMonitor && item.Monitor != nil:
		words := item.Monitor.Type + " · " + item.Monitor.DisplayTarget()
		if item.Monitor.Polled() {
			words += " · every " + text.Duration(item.Monitor.Interval())
		}
		if item.Monitor.Paused {
			words += " · paused"
		}
		return words
	case item.Kind == importer.KindChannel && item.Channel != nil:
		return item.Channel.Type + " channel"
	case item.Kind == importer.KindPage && item.StatusPage != nil:
		return "status page · " + text.Count(len(item.StatusPage.Components), "component")
	case item.Kind == importer.KindWindow && item.Maintenance != nil:
		return "maintenance · " + item.Maintenance.Describe()
	}
	return ""
}

// PreviewItem is an item's outcome in a workspace that is empty and has no quotas.
func PreviewItem(item importer.Item) Outcome {
	outcome := Outcome{Kind: item.Kind, Name: item.Name, Detail: Describe(item), Result: Added, Notes: item.Notes}
	if item.Skipped != "" {
		outcome.skip(item.Skipped)
	}
	return outcome
}
