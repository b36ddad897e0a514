package e2e

import (
	"net"
	"strings"
	"testing"

	"stillup/internal/testenv/instance"
)

func TestStartUpStopsWithOneLineThatSaysWhatToChange(t *testing.T) {
	t.Parallel()
	busy, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer busy.Close()
	i := prepare(t)
	i.Start("web").Stop()

	for _, tc := range []struct{ role, setting, want string }{
		{"serve", "STILLUP_ADDR=" + busy.Addr().String(), "set STILLUP_ADDR to another port"},
		{"serve", "STILLUP_SIGNUP=maybe", "STILLUP_SIGNUP must be open or invite"},
		{"serve", "DATABASE_URL=postgres://user:hunter2@" + instance.FreeAddr() + "/db", "DATABASE_URL must name"},
		{"serve", "SMTP_URL=smtp://user:hunter2@127.0.0.1?tls=perhaps", "SMTP_URL must have"},
		{"worker", "STILLUP_SECRET_KEY=", "STILLUP_SECRET_KEY must be set"},
		{"worker", "STILLUP_SECRET_KEY=not the key of the first start", "STILLUP_SECRET_KEY is not the key"},
	} {
		t.Run(tc.want, func(t *testing.T) {
			cmd := i.Command(tc.role)
			cmd.Env = append(cmd.Env, tc.setting)
			raw, err := cmd.CombinedOutput()
			out := strings.TrimSpace(string(raw))
			if err == nil || !strings.Contains(out, tc.want) || strings.Contains(out, "\n") || strings.Contains(out, "hunter2") {
				t.Errorf("%s: got %v and %q, want one line with %q", tc.setting, err, out, tc.want)
			}
		})
	}
}
