package checkspec

import (
	"regexp"

	"golang.org/x/crypto/ssh"

	"stillup/internal/lib/fault"
)

var sshFingerprint = regexp.MustCompile(`SHA256:[A-Za-z0-9+/]{43}`)

// SSH holds the options of an ssh check.
type SSH struct {
	HostKey string `json:"host_key,omitempty" label:"Host key" doc:"The check fails unless the server has the key with this fingerprint. You can also paste the public key." placeholder:"SHA256:…"`
}

var sshType = Type{
	Name:               "ssh",
	Label:              "SSH",
	Doc:                "Reads a server's banner and host key, without logging in.",
	TargetLabel:        "Host and port",
	TargetPlaceholder:  "example.com:22",
	Sources:            []string{SourceBody, SourceDuration},
	MinIntervalSeconds: 10,
	normalize: func(s *Settings, bad *fault.Fields) {
		normalizeAddressTarget(s, bad, "22", "ssh", "sftp")
		key := &s.SSH.HostKey
		valid := normalizeLine(bad, "ssh.host_key", key, MaxTokenBytes)
		if !valid || *key == "" {
			return
		}
		if fingerprint := sshFingerprint.FindString(*key); fingerprint != "" {
			*key = fingerprint
			return
		}
		public, _, _, _, err := ssh.ParseAuthorizedKey([]byte(*key))
		if err != nil {
			bad.Add("ssh.host_key", "must be a SHA256 fingerprint or a public key, as ssh-keyscan prints it")
			return
		}
		*key = ssh.FingerprintSHA256(public)
	},
}
