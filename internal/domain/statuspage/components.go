package statuspage

import (
	"slices"
	"strings"

	"github.com/google/uuid"

	"stillup/internal/lib/text"
)

// ExpandMonitors turns the short form into components. A list that is the same
// as before changes nothing, so that a caller can send back what it read.
func (s *Spec) ExpandMonitors(before *Spec) {
	listed := s.Monitors
	had := before.MonitorIDs()
	s.Monitors = nil
	if listed == nil || len(s.Components) > 0 && slices.Equal(listed, had) {
		return
	}
	wanted := setOf(listed)
	known := setOf(had)
	s.Components = slices.DeleteFunc(s.Components, func(c Component) bool { return known[c.MonitorID] && !wanted[c.MonitorID] })
	shown := setOf(s.MonitorIDs())
	for _, id := range listed {
		if id == uuid.Nil {
			id = uuid.Max // No monitor has this ID, so it is rejected instead of becoming a manual component.
		}
		if !shown[id] {
			shown[id] = true
			s.Components = append(s.Components, Component{MonitorID: id})
		}
	}
}

// KeepComponentIDs gives each component its id: the one that it names, that of
// the matching component before the edit, or a new one. Incidents and subscribers refer to them.
func (s *Spec) KeepComponentIDs(before *Spec, newID func() uuid.UUID) {
	free := make(map[uuid.UUID]bool, len(before.Components))
	for _, component := range before.Components {
		free[component.ID] = true
	}
	for i := range s.Components {
		component := &s.Components[i]
		if free[component.ID] {
			free[component.ID] = false
		} else {
			component.ID = uuid.Nil
		}
	}
	for i := range s.Components {
		component := &s.Components[i]
		if component.ID != uuid.Nil {
			continue
		}
		match := slices.IndexFunc(before.Components, func(old Component) bool {
			return old.MonitorID == component.MonitorID && (!component.Manual() || old.Name == component.Name) && free[old.ID]
		})
		if match < 0 {
			component.ID = newID()
			continue
		}
		component.ID = before.Components[match].ID
		free[component.ID] = false
	}
}

// ChosenName is a monitor's name if a person chose it, and "" if it may reveal
// the target. A name that looks like an address may be an earlier target.
func ChosenName(name, kind, target string) string {
	host := target
	if _, rest, found := strings.Cut(host, "://"); found {
		host = rest
	}
	host, _, _ = strings.Cut(host[strings.LastIndex(host, "@")+1:], "/")
	host, _, _ = strings.Cut(host, "?")
	host, _, _ = strings.Cut(host, ":")
	if name == kind || name == host || (target != "" && strings.HasPrefix(target, name+" ")) {
		return ""
	}
	for word := range strings.FieldsSeq(name) {
		word = strings.Trim(word, ".:/,()")
		if strings.ContainsAny(word, ".:@") || (host != "" && strings.HasPrefix(word, host+"/")) {
			return ""
		}
	}
	return text.Cut(name, MaxName)
}
