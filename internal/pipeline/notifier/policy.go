package notifier

import (
	"encoding/json"
	"fmt"
	"slices"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/channel"
	"stillup/internal/domain/oncall"
)

// PolicySpec is the settings of an escalation policy.
type PolicySpec struct {
	Name        string      `json:"name" label:"Name" placeholder:"Production"`
	AllMonitors bool        `json:"all_monitors,omitempty" label:"All monitors" doc:"The policy escalates the outages of every monitor, including monitors that are created later."`
	Tags        []string    `json:"tags,omitempty" label:"Monitors with these tags" doc:"The policy escalates the outages of every monitor that has one of these tags."`
	Monitors    []uuid.UUID `json:"monitors,omitempty" format:"uuid" label:"These monitors"`
	oncall.Escalation
}

// DecodePolicy reads the stored settings of an escalation policy.
func DecodePolicy(row db.EscalationPolicy) (PolicySpec, error) {
	var spec PolicySpec
	if err := json.Unmarshal(row.Spec, &spec); err != nil {
		return PolicySpec{}, fmt.Errorf("decode escalation policy %s: %w", row.ID, err)
	}
	if len(spec.Steps) == 0 {
		return PolicySpec{}, fmt.Errorf("escalation policy %s has no steps", row.ID)
	}
	return spec, nil
}

func (p PolicySpec) covers(subject channel.Subject) bool {
	return p.AllMonitors || slices.Contains(p.Monitors, subject.ID) || shareTag(p.Tags, subject.Tags)
}
