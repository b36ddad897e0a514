package accounts

import (
	"context"
	"crypto/rand"
	"crypto/subtle"
	"encoding/base64"
	"errors"
	"fmt"
	"strings"
	"time"
	"unicode/utf8"

	"golang.org/x/crypto/argon2"
	"golang.org/x/text/unicode/norm"

	"stillup/internal/lib/fault"
)

// MinPasswordLength is the fewest characters that a password may have.
const MinPasswordLength = 8

const (
	maxPasswordLength = 256
	hashWait          = 10 * time.Second
	hashPrefix        = "$argon2id$v=19$"
	costFormat        = "m=%d,t=%d,p=1"
)

type hashCost struct{ memoryKiB, passes uint32 }

var currentCost = hashCost{memoryKiB: 19 * 1024, passes: 2}

// hashSlot lets one hash run at a time: each takes 19 MiB and a core that checks need too.
var hashSlot = make(chan struct{}, 1)

// decoyHash is compared when no account matches, so that the response takes as long.
var decoyHash = encodeHash(make([]byte, 16), make([]byte, 32))

func checkPassword(field, password string) error {
	length := utf8.RuneCountInString(password)
	switch {
	case length < MinPasswordLength:
		return fault.Invalid(field, "must have at least %d characters", MinPasswordLength)
	case length > maxPasswordLength:
		return fault.Invalid(field, "must have at most %d characters", maxPasswordLength)
	}
	return nil
}

func hashPassword(ctx context.Context, password string) (string, error) {
	salt := make([]byte, 16)
	_, _ = rand.Read(salt)
	key, err := derive(ctx, password, salt, currentCost)
	if err != nil {
		return "", err
	}
	return encodeHash(salt, key), nil
}

func encodeHash(salt, key []byte) string {
	encode := base64.RawStdEncoding.EncodeToString
	return hashPrefix + fmt.Sprintf(costFormat, currentCost.memoryKiB, currentCost.passes) + "$" + encode(salt) + "$" + encode(key)
}

func passwordMatches(ctx context.Context, password, hash string) (bool, error) {
	parts := strings.Split(strings.TrimPrefix(hash, hashPrefix), "$")
	if len(parts) != 3 || len(password) > maxPasswordLength*utf8.UTFMax {
		return false, nil
	}
	var cost hashCost
	_, costErr := fmt.Sscanf(parts[0], costFormat, &cost.memoryKiB, &cost.passes)
	salt, saltErr := base64.RawStdEncoding.DecodeString(parts[1])
	want, keyErr := base64.RawStdEncoding.DecodeString(parts[2])
	if err := errors.Join(costErr, saltErr, keyErr); err != nil {
		return false, fmt.Errorf("read password hash: %w", err)
	}
	got, err := derive(ctx, password, salt, cost)
	if err != nil {
		return false, err
	}
	return subtle.ConstantTimeCompare(got, want) == 1, nil
}

func derive(ctx context.Context, password string, salt []byte, cost hashCost) ([]byte, error) {
	ctx, cancel := context.WithTimeout(ctx, hashWait)
	defer cancel()
	select {
	case hashSlot <- struct{}{}:
		defer func() { <-hashSlot }()
	case <-ctx.Done():
		return nil, fault.TooMany(hashWait, "too many people are signing in; try again in a moment")
	}
	// Keyboards differ in how they encode "é".
	return argon2.IDKey([]byte(norm.NFKC.String(password)), salt, cost.passes, cost.memoryKiB, 1, 32), nil
}
