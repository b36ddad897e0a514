package local

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
)

var postgresSettings = []string{
	"listen_addresses=" + loopback,
	"unix_socket_directories=",
	"max_connections=200",
	"shared_buffers=128MB",
	"work_mem=8MB",
	"random_page_cost=1.1",
	// Queries are small: compiling or splitting them costs more than it saves.
	"jit=off",
	"max_parallel_workers_per_gather=0",
	"max_logical_replication_workers=0",
	// The same few pages are rewritten all the time, so rare checkpoints save
	// most full-page writes.
	"checkpoint_timeout=15min",
	"max_wal_size=1GB",
	// The job queue and the schedule churn, and stay small only if vacuumed early.
	"autovacuum_vacuum_scale_factor=0.05",
	"autovacuum_vacuum_cost_limit=1000",
	// Statements and error details can hold users' secrets.
	"log_min_error_statement=panic",
	"log_error_verbosity=terse",
	"log_checkpoints=off",
	// A container's /dev/shm is small, and a crash would leave files in it.
	"dynamic_shared_memory_type=mmap",
}

var throwawayPostgresSettings = []string{
	"fsync=off", "synchronous_commit=off", "full_page_writes=off",
	"wal_init_zero=off", "autovacuum=off", "max_connections=400",
}

// StartPostgres runs PostgreSQL in the data folder, creating the cluster on
// first use. It fails with ErrInUse if another process runs it already.
func StartPostgres(ctx context.Context, dataDir string, opts ...Option) (*Engine, error) {
	return start(ctx, postgresKind, dataDir, func(f files) (driver, error) {
		p := &postgres{options: applyOptions(opts), postgresSpec: postgresSpec{Folder: f.dir()}}
		major, err := p.clusterVersion()
		if err != nil {
			return nil, err
		}
		_, err = os.Stat(f.addressFile())
		p.passwordLost = major != 0 && err != nil
		p.Bin, err = findPostgres(ctx, major)
		if err != nil {
			return nil, err
		}
		p.As, err = preparePostgresFolder(p.Folder)
		return p, err
	})
}

type postgres struct {
	options
	postgresSpec
	passwordLost bool
}

// clusterVersion is the major version that made the data, or 0 if there is none.
func (p *postgres) clusterVersion() (int, error) {
	text, err := os.ReadFile(filepath.Join(p.Folder, "data", "PG_VERSION"))
	if errors.Is(err, fs.ErrNotExist) {
		return 0, nil
	}
	if err != nil {
		return 0, fmt.Errorf("read the cluster's version: %w", err)
	}
	return strconv.Atoi(strings.TrimSpace(string(text)))
}

func (p *postgres) prepare(ctx context.Context, a address, alive *os.File) (childSpec, error) {
	major, err := p.clusterVersion()
	if err != nil {
		return childSpec{}, err
	}
	// No process of the last run is left, but its id may belong to another by now.
	os.Remove(filepath.Join(p.Folder, "data", "postmaster.pid"))
	switch {
	case major == 0:
		if err := p.createCluster(ctx, a, alive); err != nil {
			return childSpec{}, fmt.Errorf("create the cluster: %w", err)
		}
	case p.passwordLost:
		if err := p.setPassword(ctx, "data", a, alive); err != nil {
			return childSpec{}, fmt.Errorf("reset the password: %w", err)
		}
	}
	p.passwordLost = false
	spec := p.postgresSpec
	spec.Settings = append([]string{"port=" + strconv.Itoa(a.Port)}, postgresSettings...)
	if p.throwaway {
		spec.Settings = append(spec.Settings, throwawayPostgresSettings...)
	}
	return childSpec{Postgres: &spec}, nil
}

// createCluster builds the cluster in a temporary folder, so that an interrupted first start
// leaves nothing half made.
func (p *postgres) createCluster(ctx context.Context, a address, alive *os.File) error {
	const draft = "data.new"
	if err := os.RemoveAll(filepath.Join(p.Folder, draft)); err != nil {
		return err
	}
	ctype := "C.UTF-8" // folds the case of all letters in searches
	if runtime.GOOS == "darwin" {
		ctype = "en_US.UTF-8"
	}
	args := []string{"-D", p.path(draft), "--username=" + appName, "--encoding=UTF8", "--locale=C", "--lc-ctype=" + ctype, "--auth=reject"}
	if p.throwaway {
		args = append(args, "--no-sync")
	}
	if err := p.runTool(ctx, alive, "", "initdb", args...); err != nil {
		return err
	}
	if err := p.setPassword(ctx, draft, a, alive); err != nil {
		return err
	}
	rules := filepath.Join(p.Folder, draft, "pg_hba.conf")
	if err := writeFile(rules, []byte("host all "+appName+" "+loopback+"/32 scram-sha-256\n")); err != nil {
		return err
	}
	if p.As != nil {
		if err := os.Lchown(rules, p.As.UID, p.As.GID); err != nil {
			return err
		}
	}
	return os.Rename(filepath.Join(p.Folder, draft), filepath.Join(p.Folder, "data"))
}

func (p *postgres) setPassword(ctx context.Context, cluster string, a address, alive *os.File) error {
	statement := fmt.Sprintf("ALTER ROLE %s PASSWORD '%s'\n", appName, a.Password)
	return p.runTool(ctx, alive, statement, "postgres", "--single", "-D", p.path(cluster),
		"-c", "exit_on_error=on", "-c", "log_min_error_statement=panic", "postgres")
}

func (p *postgres) probe(ctx context.Context, a address) error {
	conn, err := pgx.Connect(ctx, postgresKind.url(a, "postgres"))
	const invalidPassword = "28P01"
	if refusal, ok := errors.AsType[*pgconn.PgError](err); ok && refusal.Code == invalidPassword {
		return fmt.Errorf("%w: delete %s.json, and a new one will be generated", errWrongPassword, p.Folder)
	}
	if err != nil {
		return fmt.Errorf("connect to PostgreSQL: %w", err)
	}
	defer conn.Close(ctx)
	var exists bool
	err = conn.QueryRow(ctx, "SELECT EXISTS (SELECT FROM pg_database WHERE datname = $1)", appName).Scan(&exists)
	if err != nil {
		return fmt.Errorf("look for the database: %w", err)
	}
	if exists {
		return nil
	}
	if _, err := conn.Exec(ctx, "CREATE DATABASE "+appName); err != nil {
		return fmt.Errorf("create the database: %w", err)
	}
	return nil
}
