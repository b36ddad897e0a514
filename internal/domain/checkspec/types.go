package checkspec

import (
	"reflect"
	"slices"

	"stillup/internal/lib/fault"
)

// Options hold the settings that are specific to each type. Only the field of the monitor's type may be set.
type Options struct {
	HTTP      *HTTP      `json:"http,omitempty" label:"HTTP" doc:"These options apply when the type is http."`
	TCP       *TCP       `json:"tcp,omitempty" label:"TCP" doc:"These options apply when the type is tcp."`
	UDP       *UDP       `json:"udp,omitempty" label:"UDP" doc:"These options apply when the type is udp."`
	ICMP      *ICMP      `json:"icmp,omitempty" label:"Ping" doc:"These options apply when the type is icmp."`
	TLS       *TLS       `json:"tls,omitempty" label:"TLS" doc:"These options apply when the type is tls."`
	DNS       *DNS       `json:"dns,omitempty" label:"DNS" doc:"These options apply when the type is dns."`
	Domain    *Domain    `json:"domain,omitempty" label:"Domain" doc:"These options apply when the type is domain."`
	Flow      *Flow      `json:"flow,omitempty" label:"Flow" doc:"These options apply when the type is flow."`
	GRPC      *GRPC      `json:"grpc,omitempty" label:"gRPC" doc:"These options apply when the type is grpc."`
	WebSocket *WebSocket `json:"websocket,omitempty" label:"WebSocket" doc:"These options apply when the type is websocket."`
	SMTP      *SMTP      `json:"smtp,omitempty" label:"SMTP" doc:"These options apply when the type is smtp."`
	SSH       *SSH       `json:"ssh,omitempty" label:"SSH" doc:"These options apply when the type is ssh."`
	Postgres  *Database  `json:"postgres,omitempty" label:"PostgreSQL" doc:"These options apply when the type is postgres."`
	MySQL     *Database  `json:"mysql,omitempty" label:"MySQL" doc:"These options apply when the type is mysql."`
	Redis     *Redis     `json:"redis,omitempty" label:"Redis" doc:"These options apply when the type is redis."`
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

	// normalize can rely on the type's options being allocated.
	normalize func(*Settings, *fault.Fields)
	// host names the host that receives the traffic, if that is not the target.
	host func(*Settings) string
	// indirect reports that the check connects to something other than its target.
	indirect func(*Settings) bool
	field    int
}

func register(types ...Type) {
	options := reflect.TypeFor[Options]()
	for _, checkType := range types {
		checkType.field = slices.IndexFunc(reflect.VisibleFields(options), func(f reflect.StructField) bool {
			return f.Tag.Get("json") == checkType.Name+",omitempty"
		})
		checkType.Options = options.Field(checkType.field).Type.Elem()
		checkType.MinIntervalSeconds = max(checkType.MinIntervalSeconds, 1)
		checkType.DefaultIntervalSeconds = max(checkType.DefaultIntervalSeconds, 60)
		registry = append(registry, checkType)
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
