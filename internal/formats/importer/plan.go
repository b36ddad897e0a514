// Package importer turns other products' files into a plan of what to create.
// It is pure: no clock, database or network.
package importer

import (
	"encoding/json"

	"github.com/google/uuid"

	"stillup/internal/domain/maintenance"
	"stillup/internal/domain/monitor"
	"stillup/internal/domain/statuspage"
)

// Limits of one part of a plan, which is one request and one transaction.
const (
	MaxPartItems = 1000
	maxPartBytes = 900 << 10
)

// The kinds of item.
const (
	KindMonitor = "monitor"
	KindChannel = "channel"
	KindPage    = "status_page"
	KindWindow  = "maintenance"
)

// Plan is what a file holds. An item comes after those that it refers to.
type Plan struct {
	Format string
	// Notes are about the file as a whole.
	Notes []string
	Items []Item
}

// Item is one thing to create. Where its settings refer to another item, they hold that one's origin.
type Item struct {
	Origin  uuid.UUID `json:"origin" format:"uuid" doc:"An ID that is the same on every import of the same item. Other items refer to the item by it."`
	Kind    string    `json:"kind" enum:"monitor,channel,status_page,maintenance"`
	Name    string    `json:"name,omitempty" doc:"The item's name in the import report."`
	Notes   []string  `json:"notes,omitempty" doc:"What is not carried over. The report includes these notes."`
	Skipped string    `json:"skipped,omitempty" doc:"Why the item cannot be imported. The report includes this reason."`

	Monitor     *monitor.Spec     `json:"monitor,omitempty"`
	Channel     *Channel          `json:"channel,omitempty"`
	StatusPage  *statuspage.Spec  `json:"status_page,omitempty"`
	Maintenance *maintenance.Spec `json:"maintenance,omitempty"`

	Silent   bool   `json:"silent,omitempty" doc:"A monitor without channels gets none, rather than the default ones."`
	Token    string `json:"token,omitempty" doc:"A heartbeat's ping token."`
	GatusKey string `json:"gatus_key,omitempty" doc:"The key of the Gatus external endpoint that uses the token as its bearer token."`
}

// Channel is the settings of a channel.
type Channel struct {
	Type    string          `json:"type"`
	Default bool            `json:"default,omitempty"`
	Config  json.RawMessage `json:"config"`
}

// Parts splits the items into lists that each fit in a request.
func (p *Plan) Parts() (parts [][]Item) {
	start := 0
	size := 0
	for i := range p.Items {
		encoded, _ := json.Marshal(&p.Items[i]) // An item that cannot be encoded fails when it is sent.
		if i > start && (i-start == MaxPartItems || size+len(encoded) > maxPartBytes) {
			parts = append(parts, p.Items[start:i])
			start = i
			size = 0
		}
		size += len(encoded) + 1
	}
	return append(parts, p.Items[start:])
}
