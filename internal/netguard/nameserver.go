package netguard

import (
	"context"
	"net"

	"github.com/miekg/dns"
)

// DialNameServer connects to one of the DNS servers that the guard itself asks;
// each attempt picks the next. The operator chose them, so the guard does not restrict them.
func (g *Guard) DialNameServer(ctx context.Context, network string, attempt int) (net.Conn, error) {
	servers := g.resolver.servers
	if len(servers) == 0 {
		servers = systemNameServers()
	}
	return plainDialer.DialContext(ctx, network, servers[attempt%len(servers)])
}

func systemNameServers() []string {
	config, err := dns.ClientConfigFromFile("/etc/resolv.conf")
	configured := err == nil && len(config.Servers) > 0
	if !configured {
		return []string{"127.0.0.1:53"} // This is the default in resolv.conf(5).
	}
	servers := make([]string, len(config.Servers))
	for i, host := range config.Servers {
		servers[i] = net.JoinHostPort(host, config.Port)
	}
	return servers
}
