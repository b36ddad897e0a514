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

	// sections come after those that they refer to.
	sections  []anySection
	channels  *section[Channel]
	rotations *section[oncall.RotationSpec]
	// stored names what exists. Wanted names what a file can refer to.
	stored, wanted index

	// defaults caches defaultChannels until channels get their real ids.
	defaults []uuid.UUID
	filled   int
	problems configfile.Problems
	outcome  Outcome
}

func (s *Service) newRun(who actor.Actor) *run {
	r := &run{Service: s, who: who, stored: newIndex(), wanted: newIndex(), outcome: Outcome{Changes: []Change{}}}
	r.channels, r.rotations = r.channelSection(), r.rotationSection()
	r.sections = []anySection{r.channels, r.monitorSection(), r.pageSection(), r.maintenanceSection(), r.rotations, r.policySection()}
	return r
}

// load takes the lock that other changes take, so that what it reads fits together.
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
	for _, person := range people {
		r.addPerson(strings.ToLower(person.Email), person.ID)
	}
	for i := 0; err == nil && i < len(r.sections); i++ {
		err = r.sections[i].load(ctx)
	}
	return err
}

func (r *run) addPerson(key string, id uuid.UUID) {
	r.stored.add(configfile.People, key, id)
	r.wanted.add(configfile.People, key, id)
}

var (
	anyID  = regexp.MustCompile(`[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}`)
	quoted = regexp.MustCompile("\"(?:[^\"\\\\]|\\\\.)*\"|`[^`]*`")
)

// blame puts a refusal down to the lines of an item. It returns any other error.
func (r *run) blame(place string, item *configfile.Node, err error) error {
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

// redact takes out of a cause what it repeats of a value that came from a variable.
func (r *run) redact(cause string, at *configfile.Node) string {
	if !at.UsesVariables() {
		return cause
	}
	for _, name := range configfile.Variables(at) {
		// A shorter one would shred the sentence.
		if value := strings.TrimSpace(r.file.Variables[name]); len(value) > 3 {
			cause = strings.ReplaceAll(cause, value, "${"+name+"}")
		}
	}
	return quoted.ReplaceAllString(cause, fields.Hidden)
}

type place[T comparable] struct {
	section string
	name    T
}

// index is manifest.References.
type index struct {
	ids  map[place[string]]uuid.UUID
	keys map[place[uuid.UUID]]string
}

func newIndex() index {
	return index{map[place[string]]uuid.UUID{}, map[place[uuid.UUID]]string{}}
}

func (x index) add(section, key string, id uuid.UUID) {
	x.ids[place[string]{section, key}] = id
	x.keys[place[uuid.UUID]{section, id}] = key
}

func (x index) ID(section, key string) (uuid.UUID, bool) {
	id, known := x.ids[place[string]{section, key}]
	return id, known
}

func (x index) Key(section string, id uuid.UUID) (string, bool) {
	key, known := x.keys[place[uuid.UUID]{section, id}]
	return key, known
}

// renamed names what is stored by the file's keys, and what the file prunes by its old one.
type renamed struct {
	index
	wanted index
}

func (x renamed) Key(section string, id uuid.UUID) (string, bool) {
	if key, known := x.wanted.Key(section, id); known {
		return key, true
	}
	return x.index.Key(section, id)
}
