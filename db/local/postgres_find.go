package local

import (
	"context"
	"fmt"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
)

const oldestPostgres = 15

var postgresFolders = []string{
	"/usr/lib/postgresql/*/bin",
	"/usr/pgsql-*/bin",
	"/opt/homebrew/opt/postgresql*/bin",
	"/usr/local/opt/postgresql*/bin",
	"/Applications/Postgres.app/Contents/Versions/*/bin",
}

// findPostgres returns the folder of PostgreSQL's programs. They must be of
// the given major version, unless that is 0.
func findPostgres(ctx context.Context, major int) (string, error) {
	best := ""
	bestVersion := oldestPostgres - 1
	for _, bin := range installedPostgres(ctx) {
		version := postgresVersion(ctx, bin)
		compatible := major == 0 || version == major
		if compatible && version > bestVersion {
			best = bin
			bestVersion = version
		}
	}
	if best != "" {
		return best, nil
	}
	if major != 0 && major != downloadedPostgres {
		return "", fmt.Errorf("the data was made by PostgreSQL %d, which is not installed: install that version", major)
	}
	bin, err := downloadPostgres(ctx)
	if err != nil {
		return "", fmt.Errorf("%w; or install PostgreSQL %d or later, or set DATABASE_URL", err, oldestPostgres)
	}
	return bin, nil
}

// installedPostgres lists folders that may hold the programs, each once.
func installedPostgres(ctx context.Context) []string {
	var folders []string
	if initdb, err := exec.LookPath("initdb"); err == nil {
		if real, err := filepath.EvalSymlinks(initdb); err == nil {
			folders = append(folders, filepath.Dir(real))
		}
	}
	if out, err := exec.CommandContext(ctx, "pg_config", "--bindir").Output(); err == nil {
		folders = append(folders, strings.TrimSpace(string(out)))
	}
	for _, pattern := range postgresFolders {
		matches, _ := filepath.Glob(pattern) // the patterns are well formed
		folders = append(folders, matches...)
	}
	seen := map[string]bool{}
	var unique []string
	for _, folder := range folders {
		if !seen[folder] {
			seen[folder] = true
			unique = append(unique, folder)
		}
	}
	return unique
}

var versionPattern = regexp.MustCompile(`\(PostgreSQL\) (\d+)`)

// postgresVersion is 0 for a folder without a working server.
func postgresVersion(ctx context.Context, bin string) int {
	out, _ := exec.CommandContext(ctx, filepath.Join(bin, "postgres"), "--version").Output()
	match := versionPattern.FindSubmatch(out)
	if match == nil {
		return 0
	}
	major, _ := strconv.Atoi(string(match[1]))
	return major
}
