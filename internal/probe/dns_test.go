package probe

import (
	"fmt"
	"strings"
	"testing"

	"github.com/miekg/dns"

	"stillup/internal/netguard"
	"stillup/internal/testenv/certs"
)

var zone = []string{
	"example.test. A 192.0.2.2", "example.test. A 192.0.2.1", "example.test. AAAA 2001:db8::1",
	"www.example.test. CNAME Example.Test.",
	"example.test. MX 10 Mail.Example.Test.", "example.test. NS ns1.example.test.",
	`_dmarc.example.test. TXT "v=DMARC1; " "p=\"r\195\169ject\""`,
	"_sip._tcp.example.test. SRV 1 2 5060 sip.example.test.",
	`example.test. CAA 0 issue "letsencrypt.org"`,
	"example.test. SOA ns1.example.test. admin.example.test. 7 1 2 3 4",
	"1.2.0.192.in-addr.arpa. PTR example.test.",
}

func TestDNSRecords(t *testing.T) {
	h := newHarness(t, zone...)
	for _, tc := range []struct{ name, options, cause string }{
		{name: "example.test", options: `"expected":["192.0.2.1","192.0.2.2"],"exact":true`},
		{name: "WWW.example.test", options: `"expected":["192.0.2.1"]`},
		{name: "www.example.test", options: `"expected":["192.0.2.1"],"exact":true`, cause: `unexpected A record: "192.0.2.2"`},
		{name: "example.test", options: `"expected":["192.0.2.3"]`, cause: `No A record is "192.0.2.3"; the answer is "192.0.2.1, 192.0.2.2"`},
		{name: "example.test", options: `"record_type":"aaaa","expected":["2001:DB8:0::1"],"transport":"tcp"`},
		{name: "www.example.test", options: `"record_type":"CNAME","expected":["EXAMPLE.test."]`},
		{name: "example.test", options: `"record_type":"MX","expected":["10  mail.example.test.","mail.example.test"]`},
		{name: "example.test", options: `"record_type":"MX","expected":["0 mail.example.test"]`, cause: "No MX record"},
		{name: "example.test", options: `"record_type":"NS","expected":["ns1.example.test"]`},
		{name: "_dmarc.example.test", options: `"record_type":"TXT","expected":["v=dmarc1; p=\"réject\""]`},
		{name: "_sip._tcp.example.test", options: `"record_type":"SRV","expected":["1 2 5060 sip.example.test"]`},
		{name: "example.test", options: `"record_type":"CAA","expected":["0 issue \"letsencrypt.org\"","letsencrypt.org"]`},
		{name: "example.test", options: `"record_type":"SOA","expected":["ns1.example.test"]`},
		{name: "192.0.2.1", options: `"record_type":"PTR","expected":["example.test"]`},
		{name: "example.test", options: `"record_type":"TXT"`, cause: "has no TXT record"},
		{name: "gone.test", options: `"record_type":"A"`, cause: "does not exist"},
		{name: "gone.test", options: `"response_code":"nxdomain"`},
		{name: "example.test", options: `"response_code":"NXDOMAIN"`, cause: "responded NOERROR"},
	} {
		t.Run(tc.name+" "+tc.options, func(t *testing.T) {
			h := h.forSubtest(t)
			h.want(tc.cause, `{"type":"dns","target":%q,"dns":{"resolver":%q,%s}}`, tc.name, h.dns.Addr, tc.options)
		})
	}
}

func TestTruncatedAnswerIsRetriedOverTCP(t *testing.T) {
	piece := strings.Repeat("k", 250)
	h := newHarness(t, fmt.Sprintf(`key.test. TXT %[1]q %[1]q %[1]q`, piece))
	h.up(`{"type":"dns","target":"key.test","dns":{"record_type":"TXT","expected":[%q]}}`, strings.Repeat(piece, 3))
}

func TestOneServfailIsNoFailure(t *testing.T) {
	h := newHarness(t, "app.test. 0 A 127.0.0.1")
	url := site(t, respondWith(""))
	for settings, cause := range map[string]string{
		`{"type":"dns","target":"app.test"}`:                "responded SERVFAIL",
		fmt.Sprintf(plainGET, "http://app.test:"+port(url)): "The DNS lookup of app.test failed",
	} {
		t.Run(cause, func(t *testing.T) {
			h := h.forSubtest(t)
			h.dns.Fail(dns.TypeA, 100)
			h.want(cause, "%s", settings)
			h.dns.Fail(dns.TypeA, 1)
			h.up("%s", settings)
		})
	}
}

func TestDNSOverTLS(t *testing.T) {
	h := newHarness(t, zone...)
	ca := certs.NewCA(t)
	address := h.dns.ServeTLS(ca.Issue(t, certs.Spec{}).ServerConfig())
	const settings = `{"type":"dns","target":"example.test","dns":{"resolver":%q,"transport":"tls","tls":{"ca":%q}}}`
	h.up(settings, address, ca.PEM())
	h.want("not trusted", settings, address, "")
}

func TestInternalZonesAreClosedToPublicReach(t *testing.T) {
	h := newHarness(t, "db.internal. A 10.0.0.1", "example.com. A 192.0.2.1")
	h.reach = netguard.Public
	h.up(`{"type":"dns","target":"example.com"}`)
	h.want("Not allowed", `{"type":"dns","target":"db.internal"}`)
	h.want("Not allowed", `{"type":"dns","target":"10.0.0.1","dns":{"record_type":"PTR"}}`)
}
