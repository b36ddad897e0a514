package accounts

import (
	"fmt"
	"strings"
	"sync"
	"testing"

	"stillup/internal/lib/fault"
)

func TestOnlyOneOfManyFirstAccountsOwnsTheInstance(t *testing.T) {
	f := newFixture(t, Options{})
	tokens := make([]string, 4)
	errs := make([]error, 4)
	var group sync.WaitGroup
	for i := range tokens {
		group.Go(func() {
			tokens[i], errs[i] = f.SignUp(t.Context(), SignUp{Email: fmt.Sprint(i, "@example.test"), Password: password}, home)
		})
	}
	group.Wait()
	operators := 0
	for i := range tokens {
		if f.enter(tokens[i], errs[i]).Actor.Operator {
			operators++
		}
	}
	if operators != 1 {
		t.Errorf("%d accounts own the instance", operators)
	}
}

func TestAnAddressIsTheSameHoweverItIsTyped(t *testing.T) {
	f := newFixture(t, Options{})
	f.signUp(" Owner@Example.test\r\n")
	f.enter(f.Login(t.Context(), "Owner <owner@EXAMPLE.test>", password, home))
	f.refused(errOf(f.SignUp(t.Context(), SignUp{Email: "owner@example.test", Password: password}, home)), fault.CodeInvalid)
}

func TestSignUpNamesEveryBadField(t *testing.T) {
	_, err := newFixture(t, Options{}).SignUp(t.Context(), SignUp{Email: "no\x00body", Password: "short"}, home)
	if bad := fault.As(err); bad == nil || bad.Fields.Cause("email") == "" || bad.Fields.Cause("password") == "" {
		t.Errorf("got %v", err)
	}
}

func TestAReachableInstanceIsClaimedOnlyWithItsSetupLink(t *testing.T) {
	f := newFixture(t, Options{NeedsSetupLink: true})
	link, err := f.Bootstrap(t.Context(), Admin{})
	f.ok(err)
	in := SignUp{Email: "owner@example.test", Password: password, SetupToken: "guess"}
	f.refused(errOf(f.SignUp(t.Context(), in, home)), fault.CodeForbidden)
	in.SetupToken = tokenIn(link)
	if !f.enter(f.SignUp(t.Context(), in, home)).Actor.Operator {
		t.Error("the first account does not own the instance")
	}
	in.Email = "late@example.test"
	if f.enter(f.SignUp(t.Context(), in, home)).Actor.Operator {
		t.Error("the link worked twice")
	}
}

func TestInviteOnlyAdmitsTheFirstAndTheInvited(t *testing.T) {
	f := newFixture(t, Options{InviteOnly: true})
	owner := f.signUp("owner@example.test")
	f.refused(errOf(f.SignUp(t.Context(), SignUp{Email: "stranger@example.test", Password: password}, home)), fault.CodeForbidden)
	if guest := f.colleague(owner, "guest@example.test", "viewer"); guest.Actor.WorkspaceID != owner.Actor.WorkspaceID {
		t.Error("the guest is not in the owner's workspace")
	}
}

func TestBootstrapOnlyAffectsAnEmptyInstance(t *testing.T) {
	f := newFixture(t, Options{})
	first := strings.Repeat("a", 24)
	second := strings.Repeat("b", 24)
	f.ok(errOf(f.Bootstrap(t.Context(), Admin{Email: "owner@example.test", Password: password, APIKey: first})))
	f.ok(errOf(f.Bootstrap(t.Context(), Admin{Email: "other@example.test", Password: password, APIKey: second})))
	f.enter(f.Login(t.Context(), "owner@example.test", password, home))
	who, err := f.Authenticate(t.Context(), first)
	if err != nil || !who.Operator {
		t.Errorf("got %+v, %v", who, err)
	}
	f.refused(errOf(f.Authenticate(t.Context(), second)), fault.CodeUnauthorized)
}
