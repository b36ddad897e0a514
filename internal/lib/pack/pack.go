// Package pack stores the values that are written for every check, as CBOR.
// JSON would cost more than the check, once PostgreSQL has parsed it as well.
// Fields are numbered by `cbor:"N,keyasint"` tags; a number is never reused.
package pack

import (
	"encoding/json"
	"fmt"

	"github.com/fxamacker/cbor/v2"
)

// A short message could otherwise declare a list that takes much memory.
const maxUntrustedItems = 4096

var (
	encoding  = must(cbor.EncOptions{BinaryMarshaler: cbor.BinaryMarshalerNone}.EncMode())
	decoding  = decoder(0)
	untrusted = decoder(maxUntrustedItems)
)

func decoder(maxItems int) cbor.DecMode {
	return must(cbor.DecOptions{
		BinaryUnmarshaler: cbor.BinaryUnmarshalerNone,
		UTF8:              cbor.UTF8DecodeInvalid,
		MaxArrayElements:  maxItems,
	}.DecMode())
}

func must[T any](mode T, err error) T {
	if err != nil {
		panic(err)
	}
	return mode
}

// Marshal packs v.
func Marshal(v any) ([]byte, error) { return encoding.Marshal(v) }

// Unmarshal reverses Marshal.
func Unmarshal(packed []byte, into any) error { return decoding.Unmarshal(packed, into) }

// UnmarshalUntrusted is Unmarshal for what comes from outside.
func UnmarshalUntrusted(packed []byte, into any) error { return untrusted.Unmarshal(packed, into) }

// List is a slice that appears in JSON, such as a job's arguments, as one packed string.
type List[T any] []T

// MarshalJSON packs the list.
func (l List[T]) MarshalJSON() ([]byte, error) {
	packed, err := Marshal([]T(l))
	if err != nil {
		return nil, fmt.Errorf("encode list as CBOR: %w", err)
	}
	return json.Marshal(packed)
}

// UnmarshalJSON unpacks the list.
func (l *List[T]) UnmarshalJSON(raw []byte) error {
	var packed []byte
	if err := json.Unmarshal(raw, &packed); err != nil {
		return fmt.Errorf("decode packed list from JSON: %w", err)
	}
	if err := Unmarshal(packed, (*[]T)(l)); err != nil {
		return fmt.Errorf("decode list from CBOR: %w", err)
	}
	return nil
}
