package accounts

import (
	"net/netip"
	"strings"
	"testing"
	"time"

	"stillup/internal/domain/actor"
	"stillup/internal/email"
	"stillup/internal/lib/fault"
	"stillup/internal/lib/secret"
	"stillup/internal/testenv"
)

func TestMain(m *testing.M) { testenv.Main(m) }

const password = "correct horse"

var home = Client{Address: netip.MustParseAddr("192.0.2.1")}

type fixture struct {
	*Service
	t   *testing.T
	now time.Time
}

// newFixture turns email on. Emails stay in the job queue, because no worker runs.
func newFixture(t *testing.T, options Options) *fixture {
	f := &fixture{t: t, now: time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)}
	store := testenv.Store(t)
	store.Now = func() time.Time { return f.now }
	box, err := secret.NewBox("test")
	f.ok(err)
	sender, err := email.NewSender("smtp://127.0.0.1:1", "", "", box)
	f.ok(err)
	options.Box = box
	f.Service = New(store, sender, options)
	return f
}

func (f *fixture) ok(err error) {
	f.t.Helper()
	if err != nil {
		f.t.Fatal(err)
	}
}

func (f *fixture) refused(err error, code fault.Code) {
	f.t.Helper()
	if !fault.Is(err, code) {
		f.t.Fatalf("got %v, want a refusal with status %d", err, code.Status())
	}
}

func errOf[T any](_ T, err error) error { return err }

func (f *fixture) enter(token string, err error) Session {
	f.t.Helper()
	f.ok(err)
	session, err := f.Session(f.t.Context(), token)
	f.ok(err)
	return session
}

func (f *fixture) signUp(email string) Session {
	f.t.Helper()
	return f.enter(f.SignUp(f.t.Context(), SignUp{Email: email, Password: password}, home))
}

func tokenIn(link string) string {
	_, token, _ := strings.Cut(link, "=")
	return token
}

func (f *fixture) invitation(by Session, email string, role actor.Role) string {
	f.t.Helper()
	link, _, err := f.Invite(f.t.Context(), by, email, role)
	f.ok(err)
	return tokenIn(link)
}

func (f *fixture) colleague(of Session, email string, role actor.Role) Session {
	f.t.Helper()
	request := SignUp{Email: email, Password: password, Invitation: f.invitation(of, "", role)}
	return f.enter(f.SignUp(f.t.Context(), request, home))
}

func (f *fixture) lastEmail() email.Email {
	f.t.Helper()
	var task email.Task
	f.ok(f.store.Pool.QueryRow(f.t.Context(), "SELECT args FROM river_job WHERE kind = 'mail' ORDER BY id DESC LIMIT 1").Scan(&task))
	message, err := f.email.Open(task)
	f.ok(err)
	return message
}
