package probe

import (
	"github.com/google/uuid"

	"stillup/internal/domain/checkspec"
	"stillup/internal/probe/checkerr"
	"stillup/internal/probe/rdap"
)

const maxRDAPBytes = 1 << 20

func checkDomain(r *run) error {
	options := orZero(r.Settings.Domain)
	name := r.Settings.Target
	registration, err := r.prober.rdap.Lookup(r.ctx, rdap.Query{
		Domain: name,
		Server: options.RDAPServer,
		Reach:  r.Reach,
		IsTest: r.Key == uuid.Nil,
		Now:    r.prober.now,
		Get:    r.getRDAP,
	})
	if err != nil {
		return err
	}
	r.result.DomainExpiresAt = registration.ExpiresAt
	switch {
	case registration.Unregistered:
		return checkerr.Failf("The domain %s is not registered", name)
	case registration.LapsedStatus != "":
		return checkerr.Failf("The registry gives the domain the status %q", registration.LapsedStatus)
	case registration.ExpiresAt.IsZero():
		r.degrade("The domain is registered, but its registry publishes no expiry date")
		return nil
	}
	return r.checkExpiry("The domain", registration.ExpiresAt, options.MinDays)
}

func (r *run) getRDAP(url string) (checkspec.Page, error) {
	headers := map[string]string{"Accept": "application/rdap+json, application/json"}
	page, err := r.get(url, httpRequest{maxBody: maxRDAPBytes, headers: headers})
	if err != nil {
		return checkspec.Page{}, &checkerr.Error{Message: r.explain(err), Cause: err}
	}
	return page, nil
}
