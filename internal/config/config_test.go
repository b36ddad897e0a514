package config

import (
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
		"":                                      {"127.0.0.1:8080", "http://127.0.0.1:8080", true},
		"PORT=3000":                             {":3000", "http://localhost:3000", false},
		"PORT=3000;STILLUP_ADDR=[::1]:9":        {"[::1]:9", "http://[::1]:9", true},
		"STILLUP_URL=\"https://Up.Example/\"\r": {"127.0.0.1:8080", "https://up.example", true},
	} {
		c, err := load(settings)
		if err != nil || c.Addr != want.addr || c.URL != want.url || c.Loopback() != want.loopback {
			t.Errorf("%q: got %s and %s, %v", settings, c.Addr, c.URL, err)
		}
	}
}

func TestABadSettingIsNamedAndItsSecretIsNot(t *testing.T) {
	for _, setting := range []string{
		"PORT=http", "STILLUP_ADDR=8080", "STILLUP_URL=up.example", "STILLUP_URL=https://up.example/sub", "DATABASE_URL=mysql://u:hunter2@h/db",
		"SMTP_URL=smtp://u:hunter2%zz@h", "STILLUP_SECRET_KEY=hunter2", "STILLUP_LOCATION=a/b", "STILLUP_ADMIN_EMAIL=a@example.test",
		"STILLUP_ALLOWED_RANGES=10.0.0.0/33", "STILLUP_KEEP_SUCCESS_DAYS=0", "STILLUP_LOG_LEVEL=loud",
	} {
		name, _, _ := strings.Cut(setting, "=")
		if _, err := load(setting); err == nil || !strings.HasPrefix(err.Error(), name+" ") || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%s: got %v", setting, err)
		}
	}
}
