package text

import (
	"testing"
	"time"
)

func TestText(t *testing.T) {
	for _, tc := range [][2]string{
		{Line("\uFEFF a\r\n\tb\x00\xff\u00A0"), "a b\uFFFD"},
		{Cut("正常正常", 4), "正常正常"},
		{Cut("正常正常", 3), "正常…"},
		{CutBytes("正常正常", 11), "正常…"},
		{Duration(400 * time.Millisecond), "0 s"},
		{Duration(200 * time.Second), "3 min 20 s"},
		{Duration(time.Hour + time.Second), "1 h"},
		{Duration(52 * time.Hour), "2 d 4 h"},
	} {
		if tc[0] != tc[1] {
			t.Errorf("got %q, want %q", tc[0], tc[1])
		}
	}
}
