package secret

import (
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
)

// NewToken returns 192 random bits as 32 URL-safe characters.
func NewToken() string {
	var raw [24]byte
	rand.Read(raw[:])
	return base64.RawURLEncoding.EncodeToString(raw[:])
}

// NewKey returns a random key for NewBox.
func NewKey() string { return NewToken() + NewToken() }

// Hash is the form in which a token is stored and looked up. Tokens are long
// and random, so a slow hash would add nothing.
func Hash(token string) []byte {
	sum := sha256.Sum256([]byte(token))
	return sum[:]
}
