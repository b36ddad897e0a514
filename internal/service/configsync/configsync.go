// Package configsync exports a workspace as a configuration file, and applies such a file to a workspace.
package configsync

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"

	"stillup/db"
	"stillup/internal/domain/actor"
	"stillup/internal/formats/configfile"
	"stillup/internal/lib/text"
	"stillup/internal/service/channels"
	"stillup/internal/service/heartbeats"
	"stillup/internal/service/maintenance"
	"stillup/internal/service/monitors"
	"stillup/internal/service/oncall"
	"stillup/internal/service/statuspages"
)

// header is the same on every instance, so that exports can be compared.
const header = "# Apply with: stillup apply FILE\n# Each ${NAME} comes from the environment. One that is unset keeps the stored secret.\n"

// Service exports, plans and applies configuration files.
type Service struct {
	Store       *db.Store
	Channels    *channels.Service
	Monitors    *monitors.Service
	Heartbeats  *heartbeats.Service
	StatusPages *statuspages.Service
	Maintenance *maintenance.Service
	OnCall      *oncall.Service
}

// File is a configuration file with its variables and options.
type File struct {
	Content   string            `json:"content" doc:"The file, as YAML."`
	Name      string            `json:"name,omitempty" maxLength:"1000" doc:"The file's name in error messages. The default is stillup.yaml."`
	Variables map[string]string `json:"variables,omitempty" maxProperties:"50000" doc:"The value of each ${NAME}. The server's own environment is never read."`
	Prune     bool              `json:"prune,omitempty" doc:"Deletes the resources that the file's sections do not list."`
}

// What can happen to an item.
const (
	Create = "create"
	Update = "update"
	Delete = "delete"
)

// Change is what happens to one item.
type Change struct {
	Action      string                  `json:"action" enum:"create,update,delete"`
	Section     string                  `json:"section"`
	Key         string                  `json:"key"`
	Differences []configfile.Difference `json:"differences,omitempty" doc:"The fields that an update changes."`
	Generated   []string                `json:"generated,omitempty" doc:"The unset variables for which Stillup generated secrets."`
}

// Outcome is what applying a file does.
type Outcome struct {
	Changes   []Change `json:"changes" nullable:"false"`
	Unchanged int      `json:"unchanged" doc:"The number of items that already match the file."`
	Unlisted  int      `json:"unlisted" doc:"The number of resources that are kept although their section does not list them. Pruning deletes them."`
}

var errRollBack = errors.New("only a dry run")

// Apply makes all of the file's changes, or none.
func (s *Service) Apply(ctx context.Context, who actor.Actor, file File) (Outcome, error) {
	return s.apply(ctx, who, file, false)
}

// Plan is Apply in a transaction that is rolled back, so it refuses everything that Apply would.
func (s *Service) Plan(ctx context.Context, who actor.Actor, file File) (Outcome, error) {
	return s.apply(ctx, who, file, true)
}

func (s *Service) apply(ctx context.Context, who actor.Actor, file File, dryRun bool) (Outcome, error) {
	if err := who.Require(actor.Member); err != nil {
		return Outcome{}, err
	}
	file.Name = cmp.Or(text.Line(file.Name), "stillup.yaml")
	root, bad := configfile.Parse([]byte(file.Content))
	if bad != nil {
		return Outcome{}, bad.Err(file.Name)
	}
	r := s.newRun(who)
	r.file = file
	err := s.Store.InTxAtOnce(ctx, func(tx *db.Tx) error {
		if err := r.load(ctx, tx); err != nil {
			return err
		}
		if err := r.apply(ctx, root); err != nil {
			return err
		}
		if dryRun {
			return errRollBack
		}
		return nil
	})
	if err != nil && !errors.Is(err, errRollBack) {
		return Outcome{}, err
	}
	return r.outcome, nil
}

func (r *run) apply(ctx context.Context, root *configfile.Node) error {
	for _, section := range r.sections {
		section.match(root)
	}
	for _, section := range r.sections {
		section.plan()
	}
	if r.filled > configfile.MaxFilledBytes {
		r.problems = nil
		r.problems.Add(1, "", "the file is over %d MiB once its variables are filled in", configfile.MaxFilledBytes>>20)
	}
	if r.problems != nil {
		return r.problems.Err(r.file.Name)
	}
	// Deleting first frees names and quotas. Only rotations must wait, until the policies that use them are updated.
	for _, section := range slices.Backward(r.sections) {
		if section.title() == configfile.Rotations {
			continue
		}
		if err := section.prune(ctx); err != nil {
			return err
		}
	}
	for _, section := range r.sections {
		if err := section.save(ctx); err != nil {
			return err
		}
	}
	return r.rotations.prune(ctx)
}

// Export writes the workspace as a file without secrets, and stores nothing: a key
// that it generates is derived from the name until the file is applied.
func (s *Service) Export(ctx context.Context, who actor.Actor) (string, error) {
	r := s.newRun(who)
	if err := s.Store.InTx(ctx, func(tx *db.Tx) error { return r.load(ctx, tx) }); err != nil {
		return "", err
	}
	var out strings.Builder
	out.WriteString(header)
	variables := configfile.Names{}
	for _, section := range r.sections {
		configfile.WriteSection(&out, section.title(), section.export(variables))
	}
	return out.String(), nil
}
