package text

import (
	"testing"
	"time"
)

func TestText(t *testing.T) {
	for _, tc := range []struct{ got, want string }{
		{got: Line("\uFEFF a\r\n\tb\x00\xff\u00A0"), want: "a b\uFFFD"},
		{got: Cut("正常正常", 4), want: "正常正常"},
		{got: Cut("正常正常", 3), want: "正常…"},
		{got: CutBytes("正常正常", 11), want: "正常…"},
		{got: Duration(400 * time.Millisecond), want: "0 s"},
		{got: Duration(200 * time.Second), want: "3 min 20 s"},
		{got: Duration(time.Hour + time.Second), want: "1 h"},
		{got: Duration(52 * time.Hour), want: "2 d 4 h"},
	} {
		t.Run(tc.want, func(t *testing.T) {
			if tc.got != tc.want {
				t.Errorf("got %q, want %q", tc.got, tc.want)
			}
		})
	}
}
