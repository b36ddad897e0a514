package checkspec

import (
	"reflect"
	"slices"

	"stillup/internal/lib/fault"
)

// Options hold what is special to each type. Only the field of the monitor's type may be set.
type Options struct {
	HTTP      *HTTP      `json:"http,omitempty" label:"HTTP" doc:"Options of the http type."`
	TCP       *TCP       `json:"tcp,omitempty" label:"TCP" doc:"Options of the tcp type."`
	UDP       *UDP       `json:"udp,omitempty" label:"UDP" doc:"Options of the udp type."`
	ICMP      *ICMP      `json:"icmp,omitempty" label:"Ping" doc:"Options of the icmp type."`
	TLS       *TLS       `json:"tls,omitempty" label:"TLS" doc:"Options of the tls type."`
	DNS       *DNS       `json:"dns,omitempty" label:"DNS" doc:"Options of the dns type."`
	Domain    *Domain    `json:"domain,omitempty" label:"Domain" doc:"Options of the domain type."`
	Flow      *Flow      `json:"flow,omitempty" label:"Flow" doc:"Options of the flow type."`
	GRPC      *GRPC      `json:"grpc,omitempty" label:"gRPC" doc:"Options of the grpc type."`
	WebSocket *WebSocket `json:"websocket,omitempty" label:"WebSocket" doc:"Options of the websocket type."`
	SMTP      *SMTP      `json:"smtp,omitempty" label:"SMTP" doc:"Options of the smtp type."`
	SSH       *SSH       `json:"ssh,omitempty" label:"SSH" doc:"Options of the ssh type."`
	Postgres  *Database  `json:"postgres,omitempty" label:"PostgreSQL" doc:"Options of the postgres type."`
	MySQL     *Database  `json:"mysql,omitempty" label:"MySQL" doc:"Options of the mysql type."`
	Redis     *Redis     `json:"redis,omitempty" label:"Redis" doc:"Options of the redis type."`
}

var registry []Type

// The order is that of the menu.
func init() {
	register(
		httpType, tcpType, udpType, icmpType, tlsType, dnsType, domainType, flowType,
		grpcType, webSocketType, smtpType, sshType, postgresType, mysqlType, redisType,
	)
}

// Type describes one kind of check.
type Type struct {
	Name              string
	Label             string
	Doc               string
	TargetLabel       string
	TargetPlaceholder string
	// Sources are the assertion sources that apply.
	Sources                []string
	DefaultIntervalSeconds int
	MinIntervalSeconds     int
	// Options is the struct that the type's field of Options points to.
	Options reflect.Type

	// normalize finds the type's options allocated.
	normalize func(*Settings, *fault.Fields)
	// host replaces the target's host as the one that bears the load.
	host func(*Settings) string
	// indirect reports that the check connects to something other than its target.
	indirect func(*Settings) bool
	field    int
}

func register(types ...Type) {
	options := reflect.TypeFor[Options]()
	for _, t := range types {
		t.field = slices.IndexFunc(reflect.VisibleFields(options), func(f reflect.StructField) bool {
			return f.Tag.Get("json") == t.Name+",omitempty"
		})
		t.Options = options.Field(t.field).Type.Elem()
		t.MinIntervalSeconds = max(t.MinIntervalSeconds, 1)
		t.DefaultIntervalSeconds = max(t.DefaultIntervalSeconds, 60)
		registry = append(registry, t)
	}
}

// Types lists the kinds of check in menu order.
func Types() []Type { return slices.Clone(registry) }

// TypeNamed finds a kind of check.
func TypeNamed(name string) (Type, bool) {
	for i := range registry {
		if registry[i].Name == name {
			return registry[i], true
		}
	}
	return Type{}, false
}

func typeNames() []string {
	names := make([]string, len(registry))
	for i, t := range registry {
		names[i] = t.Name
	}
	return names
}
