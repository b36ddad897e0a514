package configsync

import (
	"reflect"

	"stillup/internal/channel"
	"stillup/internal/domain/checkspec"
	"stillup/internal/domain/maintenance"
	"stillup/internal/domain/monitor"
	"stillup/internal/formats/configfile"
	"stillup/internal/service/oncall"
)

// Schema describes a file to editors. It is derived from the types that a file is read into.
func Schema() *configfile.Schema {
	channels := configfile.SchemaOf(reflect.TypeFor[Channel]())
	channels.Properties["type"].Enum = channelTypes()
	for _, kind := range channel.Types() {
		channels.AllOf = append(channels.AllOf, &configfile.Schema{
			If: &configfile.Schema{
				Required:   []string{"type"},
				Properties: map[string]*configfile.Schema{"type": {Enum: []string{kind.Name}}},
			},
			Then: &configfile.Schema{Properties: map[string]*configfile.Schema{"config": configfile.SchemaOf(reflect.TypeOf(kind.New()))}},
		})
	}
	monitors := configfile.SchemaOf(reflect.TypeFor[Monitor]())
	kinds := monitors.Properties["type"]
	for _, kind := range checkspec.Types() {
		kinds.Enum = append(kinds.Enum, kind.Name)
	}
	kinds.Enum = append(kinds.Enum, monitor.TypeHeartbeat)
	monitors.Properties["channels"].Description = "The keys of the channels that receive its alerts. If omitted, the default channels are used."
	return configfile.FileSchema(map[string]*configfile.Schema{
		configfile.Channels:    channels,
		configfile.Monitors:    monitors,
		configfile.StatusPages: configfile.SchemaOf(reflect.TypeFor[Page]()),
		configfile.Maintenance: configfile.SchemaOf(reflect.TypeFor[maintenance.Spec]()),
		configfile.Rotations:   configfile.SchemaOf(reflect.TypeFor[oncall.RotationSpec]()),
		configfile.Policies:    configfile.SchemaOf(reflect.TypeFor[oncall.PolicySpec]()),
	})
}
