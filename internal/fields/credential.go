package fields

// IsCredential reports whether the entry of that name in a secret map, such as a header, is masked.
func IsCredential(name string) bool { return credentialName.MatchString(name) }
