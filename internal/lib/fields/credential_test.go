package fields

import (
	"fmt"
	"strings"
	"testing"
)

func TestAHeaderIsMaskedOnlyIfItsNameSuggestsACredential(t *testing.T) {
	for masked, names := range map[bool]string{
		true: `Authorization Proxy-Authorisation X-Auth X-AuthOTP OAuth Cookie X-Api-Key apikey X-Token Secret Passphrase X-Session-Id
			X-Hub-Signature X-Credentials JWT X-Jwt-Assertion accessJwt X-Pwd dbpwd sig X-Sig url_sig X-Sig-256`,
		false: `Accept Content-Type Host User-Agent design X-Design X-Signal Sigma X-Assignee X-Author Authority`,
	} {
		t.Run(fmt.Sprint("masked ", masked), func(t *testing.T) {
			for name := range strings.FieldsSeq(names) {
				s := settings{Headers: map[string]string{name: "value"}}
				Mask(&s)
				if (s.Headers[name] == Hidden) != masked {
					t.Errorf("%s is shown as %q", name, s.Headers[name])
				}
			}
		})
	}
}
