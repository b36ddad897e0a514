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
var ErrWrongKey = errors.New("stored secrets cannot be decrypted: STILLUP_SECRET_KEY is not the key that they were saved with")

// Format is the first byte of sealed data, which is AES-256-GCM, so that a later format can be told apart.
const Format = 1

// Box seals and signs.
type Box struct {
	ciphers []cipher.AEAD
	signKey []byte
}

// NewBox derives its keys from any strings, newest first. The newest key encrypts, any key
// decrypts, and the oldest key signs, so that signatures stay valid after a key rotation.
func NewBox(keys ...string) (*Box, error) {
	box := &Box{}
	for _, key := range keys {
		derived, err := hkdf.Key(sha256.New, []byte(key), nil, "stillup", 64)
		if err != nil {
			return nil, fmt.Errorf("derive keys: %w", err)
		}
		block, err := aes.NewCipher(derived[:32])
		if err != nil {
			return nil, fmt.Errorf("create AES cipher: %w", err)
		}
		aead, err := cipher.NewGCMWithRandomNonce(block)
		if err != nil {
			return nil, fmt.Errorf("create GCM cipher: %w", err)
		}
		box.ciphers = append(box.ciphers, aead)
		box.signKey = derived[32:]
	}
	return box, nil
}

// Seal encrypts and authenticates plain.
func (b *Box) Seal(plain []byte) []byte {
	return b.ciphers[0].Seal([]byte{Format}, nil, plain, nil)
}

// Open reverses Seal.
func (b *Box) Open(sealed []byte) ([]byte, error) {
	if len(sealed) == 0 || sealed[0] != Format {
		return nil, ErrWrongKey
	}
	for _, aead := range b.ciphers {
		if plain, err := aead.Open(nil, nil, sealed[1:], nil); err == nil {
			return plain, nil
		}
	}
	return nil, ErrWrongKey
}

// SealJSON seals the JSON form of v.
func (b *Box) SealJSON(v any) ([]byte, error) {
	plain, err := json.Marshal(v)
	if err != nil {
		return nil, fmt.Errorf("encode value to encrypt: %w", err)
	}
	return b.Seal(plain), nil
}

// OpenJSON reverses SealJSON.
func (b *Box) OpenJSON(sealed []byte, into any) error {
	plain, err := b.Open(sealed)
	if err != nil {
		return err
	}
	if err := json.Unmarshal(plain, into); err != nil {
		return fmt.Errorf("decode decrypted value: %w", err)
	}
	return nil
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
