package secret

import (
	"bytes"
	"errors"
	"testing"
)

func TestOnlyTheSameKeyOpensUnalteredData(t *testing.T) {
	box, _ := NewBox("one key")
	other, _ := NewBox("another key")
	sealed := box.Seal([]byte("hunter2"))
	plain, err := box.Open(sealed)
	if err != nil || string(plain) != "hunter2" || bytes.Contains(sealed, plain) {
		t.Fatalf("got %q, %v from %q", plain, err, sealed)
	}
	if _, err := other.Open(sealed); !errors.Is(err, ErrWrongKey) {
		t.Errorf("another key: %v", err)
	}
	for i := range sealed {
		altered := bytes.Clone(sealed)
		altered[i]++
		if _, err := box.Open(altered); err == nil {
			t.Errorf("byte %d can be altered", i)
		}
	}
}

func TestASignatureServesOnePurpose(t *testing.T) {
	box, _ := NewBox("one key")
	signature := box.Sign("this", []byte("id"))
	if !box.Verify("this", []byte("id"), signature) || box.Verify("that", []byte("id"), signature) {
		t.Error("the purpose is not part of the signature")
	}
}
