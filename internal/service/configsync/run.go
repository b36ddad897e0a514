package configsync

import (
	"context"
	"fmt"
	"regexp"
	"strings"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/domain/actor"
	"stillup/internal/formats/configfile"
	"stillup/internal/lib/fault"
	"stillup/internal/lib/fields"
	"stillup/internal/service/limits"
	"stillup/internal/service/oncall"
)

// run is one export or apply.
type run struct {
	*Service
	who    actor.Actor
	tx     *db.Tx
	quotas limits.Quotas
	file   File

	// Each section comes after those that it refers to.
	sections  []anySection
	channels  *section[Channel]
	rotations *section[oncall.RotationSpec]
	// stored holds the keys of what exists, and wanted the keys that the file can refer to.
	stored, wanted index

	// defaults caches defaultChannels until channels get their real ids.
	defaults []uuid.UUID
	filled   int
	problems configfile.Problems
	outcome  Outcome
}

func (s *Service) newRun(who actor.Actor) *run {
	r := &run{Service: s, who: who, stored: newIndex(), wanted: newIndex(), outcome: Outcome{Changes: []Change{}}}
	r.channels = r.channelSection()
	r.rotations = r.rotationSection()
	r.sections = []anySection{r.channels, r.monitorSection(), r.pageSection(), r.maintenanceSection(), r.rotations, r.policySection()}
	return r
}

// load takes the lock that other changes take, so that what it reads is consistent.
func (r *run) load(ctx context.Context, tx *db.Tx) error {
	r.tx = tx
	if _, err := tx.LockWorkspace(ctx, r.who.WorkspaceID); err != nil {
		return fmt.Errorf("lock workspace: %w", err)
	}
	workspace, err := tx.WorkspaceByID(ctx, r.who.WorkspaceID)
	if err != nil {
		return fmt.Errorf("read workspace: %w", err)
	}
	r.quotas = limits.QuotasIn(workspace)
	people, err := tx.ConfigPeople(ctx, r.who.WorkspaceID)
	if err != nil {
		return fmt.Errorf("read the members: %w", err)
	}
	for _, person := range people {
		r.addPerson(strings.ToLower(person.Email), person.ID)
	}
	for _, section := range r.sections {
		if err := section.load(ctx); err != nil {
			return fmt.Errorf("load the %s of workspace %s: %w", section.title(), r.who.WorkspaceID, err)
		}
	}
	return nil
}

func (r *run) addPerson(key string, id uuid.UUID) {
	r.stored.add(configfile.People, key, id)
	r.wanted.add(configfile.People, key, id)
}

var (
	anyID  = regexp.MustCompile(`[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}`)
	quoted = regexp.MustCompile("\"(?:[^\"\\\\]|\\\\.)*\"|`[^`]*`")
)

// addProblems records a refusal as problems at the lines of an item. It returns any other error.
func (r *run) addProblems(place string, item *configfile.Node, err error) error {
	refusal := fault.As(err)
	if refusal == nil {
		return err
	}
	if len(refusal.Fields) == 0 {
		r.problems.Add(item.Line, place, "%s", refusal.Message)
	}
	for _, field := range refusal.Fields {
		at, _ := item.Nearest(field.Name)
		cause := anyID.ReplaceAllStringFunc(field.Cause, func(id string) string {
			if key, known := r.wanted.Key(configfile.Monitors, uuid.MustParse(id)); known {
				return key
			}
			return id
		})
		r.problems.Add(at.Line, place+"."+field.Name, "%s", r.redact(cause, at))
	}
	return nil
}

// redact removes from an error's cause the values that came from variables, which may be secrets.
func (r *run) redact(cause string, at *configfile.Node) string {
	if !at.UsesVariables() {
		return cause
	}
	for _, name := range configfile.Variables(at) {
		// Replacing a shorter value would also replace parts of ordinary words.
		value := strings.TrimSpace(r.file.Variables[name])
		if len(value) > 3 {
			cause = strings.ReplaceAll(cause, value, "${"+name+"}")
		}
	}
	return quoted.ReplaceAllString(cause, fields.Hidden)
}
