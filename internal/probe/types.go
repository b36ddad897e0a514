package probe

// probes maps each type in checkspec to the function that runs it.
var probes = map[string]func(*run) error{
	"http":      checkHTTP,
	"tcp":       checkTCP,
	"udp":       checkUDP,
	"icmp":      checkICMP,
	"tls":       checkTLS,
	"dns":       checkDNS,
	"domain":    checkDomain,
	"flow":      checkFlow,
	"grpc":      checkGRPC,
	"websocket": checkWebSocket,
	"smtp":      checkSMTP,
	"ssh":       checkSSH,
	"postgres":  checkPostgres,
	"mysql":     checkMySQL,
	"redis":     checkRedis,
}

// orZero returns empty options in place of those that Normalize dropped because they were empty.
func orZero[T any](options *T) *T {
	if options == nil {
		return new(T)
	}
	return options
}
