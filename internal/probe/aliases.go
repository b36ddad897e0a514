package probe

import "stillup/internal/domain/checkspec"

// HTTP has moved to checkspec.
type HTTP = checkspec.HTTP

// MaxTimeoutSeconds has moved to checkspec.
const MaxTimeoutSeconds = checkspec.MaxTimeoutSeconds

// Settings has moved to checkspec.
type Settings = checkspec.Settings

// Type has moved to checkspec.
type Type = checkspec.Type

// TypeNamed has moved to checkspec.
var TypeNamed = checkspec.TypeNamed

// Types has moved to checkspec.
var Types = checkspec.Types
