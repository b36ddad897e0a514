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
	b := newHarness(t, zone...)
	for _, tc := range []struct{ name, options, cause string }{
		{"example.test", `"expected":["192.0.2.1","192.0.2.2"],"exact":true`, ""},
		{"WWW.example.test", `"expected":["192.0.2.1"]`, ""},
		{"www.example.test", `"expected":["192.0.2.1"],"exact":true`, `unexpected A record: "192.0.2.2"`},
		{"example.test", `"expected":["192.0.2.3"]`, `No A record is "192.0.2.3"; the answer is "192.0.2.1, 192.0.2.2"`},
		{"example.test", `"record_type":"aaaa","expected":["2001:DB8:0::1"],"transport":"tcp"`, ""},
		{"www.example.test", `"record_type":"CNAME","expected":["EXAMPLE.test."]`, ""},
		{"example.test", `"record_type":"MX","expected":["10  mail.example.test.","mail.example.test"]`, ""},
		{"example.test", `"record_type":"MX","expected":["0 mail.example.test"]`, "No MX record"},
		{"example.test", `"record_type":"NS","expected":["ns1.example.test"]`, ""},
		{"_dmarc.example.test", `"record_type":"TXT","expected":["v=dmarc1; p=\"réject\""]`, ""},
		{"_sip._tcp.example.test", `"record_type":"SRV","expected":["1 2 5060 sip.example.test"]`, ""},
		{"example.test", `"record_type":"CAA","expected":["0 issue \"letsencrypt.org\"","letsencrypt.org"]`, ""},
		{"example.test", `"record_type":"SOA","expected":["ns1.example.test"]`, ""},
		{"192.0.2.1", `"record_type":"PTR","expected":["example.test"]`, ""},
		{"example.test", `"record_type":"TXT"`, "has no TXT record"},
		{"gone.test", `"record_type":"A"`, "does not exist"},
		{"gone.test", `"response_code":"nxdomain"`, ""},
		{"example.test", `"response_code":"NXDOMAIN"`, "responded NOERROR"},
	} {
		b.want(tc.cause, `{"type":"dns","target":%q,"dns":{"resolver":%q,%s}}`, tc.name, b.dns.Addr, tc.options)
	}
}

func TestTruncatedAnswerIsRetriedOverTCP(t *testing.T) {
	piece := strings.Repeat("k", 250)
	b := newHarness(t, fmt.Sprintf(`key.test. TXT %[1]q %[1]q %[1]q`, piece))
	b.up(`{"type":"dns","target":"key.test","dns":{"record_type":"TXT","expected":[%q]}}`, strings.Repeat(piece, 3))
}

func TestOneServfailIsNoFailure(t *testing.T) {
	b := newHarness(t, "app.test. 0 A 127.0.0.1")
	url := site(t, respondWith(""))
	for settings, cause := range map[string]string{
		`{"type":"dns","target":"app.test"}`:                "responded SERVFAIL",
		fmt.Sprintf(plainGET, "http://app.test:"+port(url)): "The DNS lookup of app.test failed",
	} {
		b.dns.Fail(dns.TypeA, 100)
		b.want(cause, "%s", settings)
		b.dns.Fail(dns.TypeA, 1)
		b.up("%s", settings)
	}
}

func TestDNSOverTLS(t *testing.T) {
	b := newHarness(t, zone...)
	ca := certs.NewCA(t)
	address := b.dns.ServeTLS(ca.Issue(t, certs.Spec{}).ServerConfig())
	const settings = `{"type":"dns","target":"example.test","dns":{"resolver":%q,"transport":"tls","tls":{"ca":%q}}}`
	b.up(settings, address, ca.PEM())
	b.want("not trusted", settings, address, "")
}

func TestInternalZonesAreClosedToPublicReach(t *testing.T) {
	b := newHarness(t, "db.internal. A 10.0.0.1", "example.com. A 192.0.2.1")
	b.reach = netguard.Public
	b.up(`{"type":"dns","target":"example.com"}`)
	b.want("Not allowed", `{"type":"dns","target":"db.internal"}`)
	b.want("Not allowed", `{"type":"dns","target":"10.0.0.1","dns":{"record_type":"PTR"}}`)
}
