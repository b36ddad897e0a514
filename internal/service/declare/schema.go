package declare

import (
	"reflect"

	"stillup/internal/channel"
	"stillup/internal/manifest"
	"stillup/internal/monitor"
	"stillup/internal/probe"
	"stillup/internal/service/oncall"
	"stillup/internal/window"
)

// Schema describes a file to editors. It follows from the types that a file is read into.
func Schema() *manifest.Schema {
	channels := manifest.SchemaOf(reflect.TypeFor[Channel]())
	channels.Properties["type"].Enum = channelTypes()
	for _, kind := range channel.Types() {
		channels.AllOf = append(channels.AllOf, &manifest.Schema{
			If:   &manifest.Schema{Required: []string{"type"}, Properties: map[string]*manifest.Schema{"type": {Enum: []string{kind.Name}}}},
			Then: &manifest.Schema{Properties: map[string]*manifest.Schema{"config": manifest.SchemaOf(reflect.TypeOf(kind.New()))}},
		})
	}
	monitors := manifest.SchemaOf(reflect.TypeFor[Monitor]())
	kinds := monitors.Properties["type"]
	for _, kind := range probe.Types() {
		kinds.Enum = append(kinds.Enum, kind.Name)
	}
	kinds.Enum = append(kinds.Enum, monitor.TypeHeartbeat)
	monitors.Properties["channels"].Description = "Where its alerts go, by the channel's key. Left out, the default channels."
	return manifest.FileSchema(map[string]*manifest.Schema{
		manifest.Channels:    channels,
		manifest.Monitors:    monitors,
		manifest.StatusPages: manifest.SchemaOf(reflect.TypeFor[Page]()),
		manifest.Maintenance: manifest.SchemaOf(reflect.TypeFor[window.Spec]()),
		manifest.Rotations:   manifest.SchemaOf(reflect.TypeFor[oncall.RotationSpec]()),
		manifest.Policies:    manifest.SchemaOf(reflect.TypeFor[oncall.PolicySpec]()),
	})
}
