// Package secret encrypts what is stored and makes the tokens that are handed out.
package secret

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/hkdf"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
)

// ErrWrongKey means that the data was sealed under another key, or was altered.
var ErrWrongKey = errors.New("stored secrets cannot be opened: STILLUP_SECRET_KEY is not the key that they were saved with")

// formatAESGCM is the first byte of sealed data, so that a later format can be told apart.
const formatAESGCM = 1

// Box seals and signs with keys derived from the instance's secret key.
type Box struct {
	aead    cipher.AEAD
	signKey []byte
}

// NewBox derives its keys from any string.
func NewBox(key string) (*Box, error) {
	derived, err := hkdf.Key(sha256.New, []byte(key), nil, "stillup", 64)
	if err != nil {
		return nil, fmt.Errorf("derive keys: %w", err)
	}
	block, err := aes.NewCipher(derived[:32])
	if err != nil {
		return nil, err
	}
	aead, err := cipher.NewGCMWithRandomNonce(block)
	if err != nil {
		return nil, err
	}
	return &Box{aead: aead, signKey: derived[32:]}, nil
}

// Seal encrypts and authenticates plain.
func (b *Box) Seal(plain []byte) []byte {
	return b.aead.Seal([]byte{formatAESGCM}, nil, plain, nil)
}

// Open reverses Seal.
func (b *Box) Open(sealed []byte) ([]byte, error) {
	if len(sealed) == 0 || sealed[0] != formatAESGCM {
		return nil, ErrWrongKey
	}
	plain, err := b.aead.Open(nil, nil, sealed[1:], nil)
	if err != nil {
		return nil, ErrWrongKey
	}
	return plain, nil
}

// SealJSON seals the JSON form of v.
func (b *Box) SealJSON(v any) ([]byte, error) {
	plain, err := json.Marshal(v)
	if err != nil {
		return nil, err
	}
	return b.Seal(plain), nil
}

// OpenJSON reverses SealJSON.
func (b *Box) OpenJSON(sealed []byte, into any) error {
	plain, err := b.Open(sealed)
	if err != nil {
		return err
	}
	return json.Unmarshal(plain, into)
}

// Sign returns a keyed hash of message. The purpose keeps a signature made for
// one use from passing in another.
func (b *Box) Sign(purpose string, message []byte) []byte {
	mac := hmac.New(sha256.New, b.signKey)
	mac.Write([]byte(purpose))
	mac.Write([]byte{0})
	mac.Write(message)
	return mac.Sum(nil)
}

// Verify reports whether Sign made the signature.
func (b *Box) Verify(purpose string, message, signature []byte) bool {
	return hmac.Equal(b.Sign(purpose, message), signature)
}
