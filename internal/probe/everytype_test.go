package probe

import (
	"encoding/json"
	"fmt"
	"io"
	"net"
	"strings"
	"testing"

	"stillup/internal/domain/checkspec"
	"stillup/internal/netguard"
)

func asJSON(s *checkspec.Settings) string {
	text, _ := json.Marshal(s)
	return string(text)
}

// everyType gives settings that aim each type at one address.
func everyType(t *testing.T, address string, test func(*harness, string)) {
	for _, kind := range checkspec.Types() {
		settings := `"target":"` + address + `"` + map[string]string{
			"tcp": `,"tcp":{"expect":"x"}`, "flow": `,"flow":{"steps":[{}]}`,
			"postgres": `,"postgres":{"username":"u"}`, "mysql": `,"mysql":{"username":"u"}`,
			"dns":    `,"target":"a.test","dns":{"transport":"tcp","resolver":"` + address + `"}`,
			"domain": `,"target":"a.test","domain":{"rdap_server":"` + address + `"}`,
		}[kind.Name]
		t.Run(kind.Name, func(t *testing.T) {
			test(newHarness(t), `{"type":"`+kind.Name+`","timeout_seconds":1,`+settings+`}`)
		})
	}
}

func TestEveryTypeObeysTheGuard(t *testing.T) {
	everyType(t, closedAddress(t), func(h *harness, settings string) {
		h.reach = netguard.Public
		h.want("Not allowed: 127.0.0.1 is a loopback address", "%s", settings)
	})
}

func TestEveryTypeEndsAtItsDeadline(t *testing.T) {
	results := make(chan checkspec.Result)
	started := 0
	everyType(t, serveTCP(t, silence), func(h *harness, settings string) {
		if s := normalized(t, "%s", settings); s.Type != "icmp" && s.Type != "udp" { // they have tests of their own
			started++
			go func() { results <- h.Check(t.Context(), Request{Settings: s, Reach: netguard.Private}) }()
		}
	})
	for range started {
		if res := <-results; !strings.Contains(res.Error, "Timed out after 1 s while") {
			t.Errorf("got %q", res.Error)
		}
	}
}

func TestEveryTypeFailsOnNonsense(t *testing.T) {
	for _, nonsense := range []string{
		"\x00", "\x01\x00\x00\x00\x0a", strings.Repeat("\xff\x00\r\n", 3000), "*9999999999\r\n", "R\x7f\xff\xff\xff",
	} {
		t.Run(fmt.Sprintf("%.12q", nonsense), func(t *testing.T) {
			everyType(t, serveTCP(t, func(conn net.Conn) { _, _ = io.WriteString(conn, nonsense) }), func(h *harness, settings string) {
				if kind := parse(t, "%s", settings).Type; kind == "icmp" || kind == "udp" {
					return
				}
				if res := h.check("%s", settings); res.OK || res.Error == "" || strings.Contains(res.Error, "internal error") {
					h.t.Errorf("%.20q: got %+v", nonsense, res)
				}
			})
		})
	}
}

func TestEveryTypeHasAProbe(t *testing.T) {
	types := checkspec.Types()
	for _, checkType := range types {
		if probes[checkType.Name] == nil {
			t.Errorf("the type %s has no probe", checkType.Name)
		}
	}
	if len(probes) != len(types) {
		t.Errorf("there are %d probes for %d types", len(probes), len(types))
	}
}
