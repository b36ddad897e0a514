package importer

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"stillup/internal/lib/fault"
)

func saveAs(e encoding.Encoding) func(string) string {
	return func(s string) string {
		saved, _ := e.NewEncoder().String(s)
		return saved
	}
}

func TestHowAFileWasSavedMakesNoDifference(t *testing.T) {
	for _, name := range []string{"kuma.json", "gatus.yaml", "healthchecks.json", "uptimerobot.csv", "sheet.csv", "list.txt", "crontab.txt"} {
		t.Run(name, func(t *testing.T) {
			for _, save := range []func(string) string{
				saveAs(unicode.UTF8BOM), saveAs(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)),
				saveAs(unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)),
				saveAs(charmap.Windows1252), strings.NewReplacer("\n", "\r\n").Replace, strings.NewReplacer("\n", "\r").Replace,
				strings.NewReplacer("é", "e\u0301").Replace,
				func(s string) string { return "```text\n" + s + "```\n" },
			} {
				sameItems(t, planOf(t, sample(t, name), Options{}), planOf(t, save(sample(t, name)), Options{}))
			}
		})
	}
}

func TestHowASheetIsLaidOutMakesNoDifference(t *testing.T) {
	clean := planOf(t, "name,url\nShop,https://example.test\n", Options{})
	for _, sheet := range []string{
		"sep=;\nName;URL\nShop;https://example.test", " URL \t NAME\n\n https://example.test\tShop\n\t\n",
		"Our sites, 2027\nWebsite\n\n,Name,Url,Owner\n,Shop,https://example.test,Ops\n,,,\n",
	} {
		t.Run(fmt.Sprintf("%.20q", sheet), func(t *testing.T) {
			sameItems(t, clean, planOf(t, sheet, Options{}))
		})
	}
}

func TestACodePageThatCannotBeDetectedMustBeNamed(t *testing.T) {
	sheet := saveAs(charmap.Windows1251)("name,url\nМагазин,https://example.test\n")
	if _, err := Read(strings.NewReader(sheet), Options{}); err == nil || !strings.Contains(err.Error(), "line 2") {
		t.Errorf("got %v", err)
	}
	want(t, planOf(t, sheet, Options{Encoding: "windows-1251"}), "Магазин")
}

func TestARefusalNamesItsCause(t *testing.T) {
	aliases := "endpoints: []\na0: &a0 [x, x]\n"
	for n := 1; n < 12; n++ {
		aliases += fmt.Sprintf("a%d: &a%d [%s]\n", n, n, strings.Repeat(fmt.Sprintf("*a%d,", n-1), 9))
	}
	for content, cause := range map[string]string{
		" \n":                        "empty",
		"PK\x03\x04":                 "workbook",
		"<html>":                     "HTML",
		"name,url\nCafé\xff,a.test":  "line 2",
		`{"checks": [`:               "breaks off",
		"{\n\"a\": 1,}":              "line 2",
		`{"a": 1}`:                   "not an Uptime Kuma backup",
		`{"error": "wrong api key"}`: "wrong api key",
		`{"checks": []}`:             "nothing to import",
		strings.Repeat("[", 1<<20):   "nests deeper",
		aliases:                      "aliases",
		"endpoints: " + strings.Repeat("[", 99) + strings.Repeat("]", 99): "nests deeper",
		"url,URL\na.test,b.test":                      "two columns",
		"just some words":                             "no format",
		"name,url\n\"A,a.test\nB,b.test\nC,c.test\n":  "line 2",
		sample(t, "kuma.db")[:3000]:                   "cut short",
		"a.test" + strings.Repeat("\n", 3*MaxItems+1): "lines",
	} {
		t.Run(cause, func(t *testing.T) {
			if _, err := Read(strings.NewReader(content), Options{}); !fault.Is(err, fault.CodeInvalid) || !strings.Contains(err.Error(), cause) {
				t.Errorf("%.30q: got %v, want %q", content, err, cause)
			}
		})
	}
}

func TestPartsFitInARequest(t *testing.T) {
	plan := Plan{Items: make([]Item, 2500)}
	for i := range 100 {
		plan.Items[i].Name = strings.Repeat("x", 50_000)
	}
	total := 0
	for _, part := range plan.Parts() {
		if encoded, _ := json.Marshal(part); len(encoded) > 1<<20 || len(part) > MaxPartItems {
			t.Errorf("a part has %d items in %d bytes", len(part), len(encoded))
		}
		total += len(part)
	}
	if total != len(plan.Items) {
		t.Errorf("the parts hold %d items", total)
	}
}
