package status

import (
	"encoding/hex"
	"slices"
	"strings"
	"time"

	"github.com/gofiber/fiber/v2"
	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/domain/statuspage"
)

// The types below are Atlassian Statuspage's public JSON, version 2.

type v2Response struct {
	Page         v2Page        `json:"page"`
	Status       v2Status      `json:"status,omitzero"`
	Components   []v2Component `json:"components,omitzero"`
	Incidents    []v2Incident  `json:"incidents,omitzero"`
	Maintenances []v2Incident  `json:"scheduled_maintenances,omitzero"`
}

type v2Page struct {
	ID        string    `json:"id"`
	Name      string    `json:"name"`
	URL       string    `json:"url"`
	TimeZone  string    `json:"time_zone"`
	UpdatedAt time.Time `json:"updated_at"`
}

type v2Status struct {
	Indicator   string `json:"indicator"`
	Description string `json:"description"`
}

type v2Component struct {
	ID                 string            `json:"id"`
	PageID             string            `json:"page_id"`
	Name               string            `json:"name"`
	Description        *string           `json:"description"`
	Status             statuspage.Status `json:"status"`
	Position           int               `json:"position"`
	CreatedAt          time.Time         `json:"created_at"`
	UpdatedAt          time.Time         `json:"updated_at"`
	Group              bool              `json:"group"`
	GroupID            *string           `json:"group_id"`
	Components         []string          `json:"components,omitempty"`
	Showcase           bool              `json:"showcase"`
	OnlyShowIfDegraded bool              `json:"only_show_if_degraded"`
	StartDate          *string           `json:"start_date"`
}

type v2Incident struct {
	ID             string        `json:"id"`
	PageID         string        `json:"page_id"`
	Name           string        `json:"name"`
	Status         string        `json:"status"`
	Impact         string        `json:"impact"`
	Shortlink      string        `json:"shortlink"`
	CreatedAt      time.Time     `json:"created_at"`
	UpdatedAt      time.Time     `json:"updated_at"`
	StartedAt      time.Time     `json:"started_at"`
	MonitoringAt   *time.Time    `json:"monitoring_at"`
	ResolvedAt     *time.Time    `json:"resolved_at"`
	Updates        []v2Update    `json:"incident_updates"`
	Components     []v2Component `json:"components"`
	ScheduledFor   time.Time     `json:"scheduled_for,omitzero"`
	ScheduledUntil time.Time     `json:"scheduled_until,omitzero"`
}

type v2Update struct {
	ID         string    `json:"id"`
	IncidentID string    `json:"incident_id"`
	Status     string    `json:"status"`
	Body       string    `json:"body"`
	CreatedAt  time.Time `json:"created_at"`
	UpdatedAt  time.Time `json:"updated_at"`
	DisplayAt  time.Time `json:"display_at"`
	// Always null: an incident's components do not differ by update.
	Affected []string `json:"affected_components"`
}

var indicators = map[statuspage.Status]string{
	statuspage.NoData:           "none",
	statuspage.Operational:      "none",
	statuspage.UnderMaintenance: "maintenance",
	statuspage.Degraded:         "minor",
	statuspage.PartialOutage:    "major",
	statuspage.MajorOutage:      "critical",
}

// shortID has Statuspage's 12 characters, from the random end of an id.
func shortID(id uuid.UUID) string { return hex.EncodeToString(id[10:]) }

func (v visit) statuspageJSON(name string) (*document, error) {
	response := v2Response{Page: v2Page{
		ID:        shortID(v.page.ID),
		Name:      v.page.Title,
		URL:       v.page.URL,
		TimeZone:  v.page.Timezone,
		UpdatedAt: v.board.Now.Truncate(time.Millisecond),
	}}
	status := v2Status{Indicator: indicators[v.board.Status], Description: v.board.Headline}
	if status.Description == statuspage.Operational.Headline() {
		status.Description = "All Systems Operational" // scripts compare with this exact text
	}
	components, byID := v.v2Components()
	open := slices.DeleteFunc(slices.Clone(v.board.Incidents), func(i statuspage.Incident) bool { return !i.Open() })
	switch name {
	case "summary.json":
		response.Status = status
		response.Components = components
		response.Incidents = v.v2Incidents(open, byID)
		response.Maintenances = v.v2Maintenances(byID, statuspage.Scheduled, statuspage.InProgress)
	case "status.json":
		response.Status = status
	case "components.json":
		response.Components = components
	case "incidents.json":
		response.Incidents = v.v2Incidents(v.latest, byID)
	case "incidents/unresolved.json":
		response.Incidents = v.v2Incidents(open, byID)
	case "scheduled-maintenances.json":
		response.Maintenances = v.v2Maintenances(byID, statuspage.Scheduled, statuspage.InProgress, statuspage.Completed)
	case "scheduled-maintenances/upcoming.json":
		response.Maintenances = v.v2Maintenances(byID, statuspage.Scheduled)
	case "scheduled-maintenances/active.json":
		response.Maintenances = v.v2Maintenances(byID, statuspage.InProgress)
	default:
		return nil, fiber.ErrNotFound
	}
	return jsonDocument(response)
}

type v2Index map[uuid.UUID]v2Component

func (index v2Index) pick(ids []uuid.UUID) []v2Component {
	picked := []v2Component{}
	for _, id := range ids {
		if c, shown := index[id]; shown {
			picked = append(picked, c)
		}
	}
	return picked
}

func (v visit) v2Components() ([]v2Component, v2Index) {
	all := []v2Component{}
	byID := v2Index{}
	blank := v2Component{PageID: shortID(v.page.ID), CreatedAt: v.page.CreatedAt, UpdatedAt: v.page.UpdatedAt}
	for _, group := range v.board.Groups() {
		var groupID *string
		parent := len(all)
		if group.Name != "" {
			c := blank
			c.ID = shortID(uuid.NewSHA1(v.page.ID, []byte(group.Name)))
			c.Name = group.Name
			c.Status = statuspage.Overall(group.Rows)
			c.Position = parent + 1
			c.Group = true
			all = append(all, c)
			groupID = &c.ID
		}
		for _, row := range group.Rows {
			c := blank
			c.ID = shortID(row.ID)
			c.Name = row.Name
			c.Description = db.Optional(row.Description)
			c.Status = row.Now
			c.Position = len(all) + 1
			c.GroupID = groupID
			c.Showcase = true
			if len(row.History) > 0 {
				c.UpdatedAt = row.History[len(row.History)-1].At.UTC()
			}
			all = append(all, c)
			byID[row.ID] = c
			if groupID != nil {
				all[parent].Components = append(all[parent].Components, c.ID)
			}
		}
	}
	return all, byID
}

func (v visit) v2Incidents(incidents []statuspage.Incident, components v2Index) []v2Incident {
	all := make([]v2Incident, len(incidents))
	for n, incident := range incidents {
		out := v2Incident{
			ID:         shortID(incident.ID),
			PageID:     shortID(v.page.ID),
			Name:       incident.Title,
			Status:     string(incident.Status),
			Impact:     string(incident.Impact),
			Shortlink:  v.page.URL + "/incidents/" + incident.ID.String(),
			CreatedAt:  incident.StartedAt,
			UpdatedAt:  incident.UpdatedAt,
			StartedAt:  incident.StartedAt,
			ResolvedAt: incident.ResolvedAt,
			Components: components.pick(incident.Components),
		}
		if incident.Postmortem != "" && !incident.Open() {
			out.Status = "postmortem"
			out.addUpdate(uuid.NewSHA1(incident.ID, nil), out.Status, incident.Postmortem, incident.UpdatedAt, incident.UpdatedAt)
		}
		for _, u := range slices.Backward(incident.Updates) {
			out.addUpdate(u.ID, string(u.Status), u.Body, u.At, u.EditedAt)
			if u.Status == statuspage.Monitoring {
				out.MonitoringAt = &u.At
			}
		}
		all[n] = out
	}
	return all
}

func (i *v2Incident) addUpdate(id uuid.UUID, status, markdown string, at, editedAt time.Time) {
	if editedAt.IsZero() {
		editedAt = at
	}
	i.Updates = append(i.Updates, v2Update{
		ID:         shortID(id),
		IncidentID: i.ID,
		Status:     status,
		Body:       strings.Join(statuspage.Paragraphs(markdown), "\n"),
		CreatedAt:  at,
		UpdatedAt:  editedAt,
		DisplayAt:  at,
	})
}

func (v visit) v2Maintenances(components v2Index, phases ...string) []v2Incident {
	all := []v2Incident{}
	for _, m := range slices.Backward(v.board.Maintenance) {
		phase := m.Phase(v.board.Now)
		if m.Repeat || !slices.Contains(phases, phase) || len(all) == latestIncidents {
			continue
		}
		out := v2Incident{
			ID:             shortID(m.ID),
			PageID:         shortID(v.page.ID),
			Name:           m.Title,
			Status:         phase,
			Impact:         "maintenance",
			Shortlink:      v.page.URL,
			CreatedAt:      m.UpdatedAt,
			UpdatedAt:      m.UpdatedAt,
			StartedAt:      m.StartsAt,
			ScheduledFor:   m.StartsAt,
			ScheduledUntil: m.EndsAt,
			Components:     components.pick(m.Components),
		}
		out.addUpdate(uuid.NewSHA1(m.ID, []byte(phase)), phase, m.Description, m.UpdatedAt, m.UpdatedAt)
		if phase == statuspage.Completed {
			out.ResolvedAt = &m.EndsAt
		}
		all = append(all, out)
	}
	return all
}
