package fields

import "regexp"

// "auth" counts unless it starts "author" or "authority", and "sig" only as a word of its own.
var credentialName = regexp.MustCompile(`(?i)auth($|[^o]|o$|o[^r]|ori[sz])|` +
	`cookie|token|key|secret|pass|pwd|jwt|session|signature|credential|(^|[^a-z])sig($|[^a-z])`)

// IsCredential reports whether a header, parameter or JSON member of that name holds a secret.
func IsCredential(name string) bool { return credentialName.MatchString(name) }
