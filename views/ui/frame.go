// Package ui is the design system: layouts, components and formats that every
// page shares. The styles are in static/css.
package ui

import (
	"context"
	"time"
)

// Frame is what surrounds a page: who is signed in, their time zone, and any message
// left for them. It travels in the context that templ renders with.
type Frame struct {
	Path        string
	CSRF        string
	Theme       string // "light", "dark", or "" to follow the system
	Zone        *time.Location
	Toast       Toast
	Email       string // empty for a visitor
	Workspace   string
	WorkspaceID string
	Workspaces  []Option // the person's other workspaces
	CanEdit     bool
	CanManage   bool // may manage members and keys
	Operator    bool // an admin of the workspace that owns the instance
	MailOn      bool
	Unverified  bool
	Provider    string // the name of the sign-in provider, if there is one
	// SuspendedFor is why the workspace is suspended, or "".
	SuspendedFor string
	Trouble      Trouble
}

// Toast is a short message about what just happened.
type Toast struct {
	Text   string `json:"text"`
	Failed bool   `json:"failed,omitempty"`
	Undo   string `json:"undo,omitempty"` // a path to POST to
}

type frameKey struct{}

// WithFrame returns a context that carries f.
func WithFrame(ctx context.Context, f *Frame) context.Context {
	return context.WithValue(ctx, frameKey{}, f)
}

// FrameOf returns the frame of the page being rendered, or a visitor's.
func FrameOf(ctx context.Context) *Frame {
	if f, ok := ctx.Value(frameKey{}).(*Frame); ok {
		return f
	}
	return &Frame{Zone: time.UTC}
}
