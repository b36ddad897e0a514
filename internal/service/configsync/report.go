package configsync

import (
	"cmp"
	"fmt"
	"strings"

	"stillup/internal/formats/configfile"
)

var signs = map[string]string{Create: "+", Update: "~", Delete: "-"}

// Report is the outcome for a terminal.
func (o Outcome) Report(dryRun bool) string {
	var out []string
	counts := map[string]int{}
	for _, change := range o.Changes {
		counts[change.Action]++
		out = append(out, signs[change.Action]+" "+configfile.Noun(change.Section)+" "+change.Key)
		for _, diff := range change.Differences {
			if diff.From == diff.To {
				out = append(out, "    "+diff.Field+": changed")
			} else {
				out = append(out, "    "+diff.Field+": "+cmp.Or(diff.From, "(none)")+" -> "+cmp.Or(diff.To, "(none)"))
			}
		}
		for _, name := range change.Generated {
			out = append(out, "    "+name+" is not set, so it gets a new secret")
		}
	}
	summary := "%d created, %d changed, %d deleted, %d unchanged."
	if dryRun {
		summary = "Dry run: %d to create, %d to change, %d to delete, %d unchanged."
	}
	if len(o.Changes) == 0 {
		out = append(out, fmt.Sprintf("Nothing to change: %d unchanged.", o.Unchanged))
	} else {
		out = append(out, "", fmt.Sprintf(summary, counts[Create], counts[Update], counts[Delete], o.Unchanged))
	}
	if o.Unlisted > 0 {
		out = append(out, fmt.Sprintf("The file does not list %d more, which --prune would delete.", o.Unlisted))
	}
	return strings.Join(out, "\n") + "\n"
}
