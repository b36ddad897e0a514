package probe

// lapsedStatuses mean that the domain is out of the DNS (RFC 8056).
var lapsedStatuses = []string{"client hold", "server hold", "redemption period", "pending delete"}

func checkDomain(r *run) error {
	o := orZero(r.Settings.Domain)
	name := r.Settings.Target
	known, err := r.lookUpDomain(o.RDAPServer, name)
	if err != nil {
		return err
	}
	r.result.DomainExpiresAt = known.expires
	switch {
	case known.missing:
		return failf("The domain %s is not registered", name)
	case known.lapsed != "":
		return failf("The registry has the domain in the state %q", known.lapsed)
	case known.expires.IsZero():
		r.degrade("The domain is registered, but its registry publishes no expiry date")
		return nil
	}
	return r.judgeExpiry("The domain", known.expires, o.MinDays)
}
