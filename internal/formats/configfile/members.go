package configfile

import (
	"reflect"
	"strings"
	"sync"
	"time"

	"github.com/google/uuid"
)

// References turns keys into ids and back.
type References interface {
	ID(section, key string) (uuid.UUID, bool)
	Key(section string, id uuid.UUID) (string, bool)
}

var (
	idType   = reflect.TypeFor[uuid.UUID]()
	timeType = reflect.TypeFor[time.Time]()

	// referred is the section that each field of ids points into.
	referred = map[string]string{
		"channels": Channels, "monitors": Monitors, "monitor": Monitors, "depends_on": Monitors,
		"status_pages": StatusPages, "rotations": Rotations, "people": People,
	}
)

// member is a field of a settings struct, as a file has it.
type member struct {
	name     string
	required bool
	// secret is "true" or "userinfo", as in package fields.
	secret string
	reflect.StructField
}

var memberCache sync.Map // reflect.Type → []member

// membersOf has the API's names, except that a file has no ids. A component's
// status is left out too: like an incident, it is a state rather than a setting.
func membersOf(typ reflect.Type) (members []member) {
	if cached, ok := memberCache.Load(typ); ok {
		return cached.([]member)
	}
	for _, field := range reflect.VisibleFields(typ) {
		name, options, _ := strings.Cut(field.Tag.Get("json"), ",")
		inJSON := name != "" && name != "-" && field.IsExported()
		isComponentStatus := name == "status" && typ.Name() == "Component"
		if !inJSON || name == "id" || isComponentStatus {
			continue
		}
		m := member{name: name, required: !strings.Contains(options, "omit"), secret: field.Tag.Get("secret"), StructField: field}
		if field.Type == idType {
			m.name = strings.TrimSuffix(name, "_id")
		}
		if name == "password" {
			m.secret = "true"
		}
		members = append(members, m)
	}
	memberCache.Store(typ, members)
	return members
}
