package config

import (
	"io/fs"
	"os"
	"regexp"
	"strings"
	"testing"
)

func load(settings string) (Config, error) {
	env := map[string]string{}
	for setting := range strings.SplitSeq(settings, ";") {
		name, value, _ := strings.Cut(setting, "=")
		env[name] = value
	}
	return Load(func(name string) string { return env[name] })
}

func TestAddresses(t *testing.T) {
	for settings, want := range map[string]struct {
		addr, url string
		loopback  bool
	}{
		"":                                      {addr: "127.0.0.1:8080", url: "http://127.0.0.1:8080", loopback: true},
		"PORT=3000":                             {addr: ":3000", url: "http://localhost:3000"},
		"PORT=3000;STILLUP_ADDR=[::1]:9":        {addr: "[::1]:9", url: "http://[::1]:9", loopback: true},
		"STILLUP_URL=\"https://Up.Example/\"\r": {addr: "127.0.0.1:8080", url: "https://up.example", loopback: true},
	} {
		t.Run(settings, func(t *testing.T) {
			cfg, err := load(settings)
			if err != nil {
				t.Fatal(err)
			}
			if cfg.Addr != want.addr || cfg.URL != want.url || cfg.Loopback() != want.loopback {
				t.Errorf("got %s and %s, loopback %v", cfg.Addr, cfg.URL, cfg.Loopback())
			}
		})
	}
}

func TestABadSettingIsNamedAndItsSecretIsNot(t *testing.T) {
	for _, setting := range []string{
		"PORT=http", "STILLUP_ADDR=8080", "STILLUP_URL=up.example", "STILLUP_URL=https://up.example/sub",
		"DATABASE_URL=mysql://u:hunter2@h/db",
		"SMTP_URL=smtp://u:hunter2%zz@h", "STILLUP_SECRET_KEY=hunter2", "STILLUP_LOCATION=a/b", "STILLUP_ADMIN_EMAIL=a@example.test",
		"STILLUP_ALLOWED_RANGES=10.0.0.0/33", "STILLUP_KEEP_SUCCESS_DAYS=0", "STILLUP_LOG_LEVEL=loud",
	} {
		t.Run(setting, func(t *testing.T) {
			name, _, _ := strings.Cut(setting, "=")
			_, err := load(setting)
			if err == nil {
				t.Fatal("the setting was accepted")
			}
			if !strings.HasPrefix(err.Error(), name+" ") || strings.Contains(err.Error(), "hunter2") {
				t.Errorf("got %v", err)
			}
		})
	}
}

var variableUse = regexp.MustCompile(`(?:Getenv\(|LookupEnv\(|env:)"([A-Z_]+)"`)

func TestEveryVariableThatTheProductReadsIsListed(t *testing.T) {
	listed := map[string]bool{}
	for _, setting := range Settings {
		listed[setting.Name] = true
	}
	repository := os.DirFS("../..")
	visit := func(path string, _ fs.DirEntry, err error) error {
		if err != nil {
			return err
		}
		if path == "internal/testenv" {
			return fs.SkipDir
		}
		if !strings.HasSuffix(path, ".go") || strings.HasSuffix(path, "_test.go") {
			return nil
		}
		source, err := fs.ReadFile(repository, path)
		if err != nil {
			return err
		}
		for _, use := range variableUse.FindAllStringSubmatch(string(source), -1) {
			if !listed[use[1]] {
				t.Errorf("%s reads %s, which is not in Settings", path, use[1])
			}
		}
		return nil
	}
	for _, folder := range []string{"app", "db", "internal", "jobs", "views"} {
		if err := fs.WalkDir(repository, folder, visit); err != nil {
			t.Fatal(err)
		}
	}
}
