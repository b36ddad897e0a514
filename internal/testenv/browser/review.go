package browser

import (
	"os"
	"path/filepath"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"
)

type screen struct {
	name, scheme  string
	width, height int64
}

var (
	desktopLight = screen{name: "desktop-light", scheme: "light", width: 1360, height: 860}
	desktopDark  = screen{name: "desktop-dark", scheme: "dark", width: 1360, height: 860}
	phoneLight   = screen{name: "phone-light", scheme: "light", width: 390, height: 800}
	phoneDark    = screen{name: "phone-dark", scheme: "dark", width: 390, height: 800}
)

func (b *Browser) emulate(s screen) {
	b.t.Helper()
	run(b, "set the viewport", chromedp.EmulateViewport(s.width, s.height))
	_, err := chromedp.Call(b.ctx, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{Features: []*emulation.MediaFeature{
		{Name: "prefers-color-scheme", Value: s.scheme}, {Name: "prefers-reduced-motion", Value: "reduce"},
	}})
	if err != nil {
		b.fail("set the colour scheme", err)
	}
}

// UsePhone shrinks the window to a phone's, until the next Review.
func (b *Browser) UsePhone() {
	b.t.Helper()
	b.emulate(phoneDark)
}

// Review fails the test if axe finds a violation or the page scrolls sideways,
// on a light desktop or a dark phone. When SCREENSHOTS names a folder, it also
// saves the page there in both schemes at both sizes.
func (b *Browser) Review(name string) {
	b.t.Helper()
	folder := os.Getenv("SCREENSHOTS")
	for _, s := range []screen{desktopLight, phoneDark, desktopDark, phoneLight} {
		audited := s == desktopLight || s == phoneDark
		if audited || folder != "" {
			b.emulate(s)
		}
		if audited {
			b.audit(name + ", " + s.name)
		}
		if folder != "" {
			b.Screenshot(filepath.Join(folder, name+"-"+s.name+".png"))
		}
	}
	b.emulate(desktopLight)
}

// Screenshot saves the whole page as a PNG file.
func (b *Browser) Screenshot(file string) {
	b.t.Helper()
	Eval[bool](b, "scrollTo(0, 0), true")
	picture := run(b, "take a screenshot", chromedp.FullScreenshot(100))
	_ = os.MkdirAll(filepath.Dir(file), 0o755) // WriteFile reports a missing folder
	if err := os.WriteFile(file, picture, 0o644); err != nil {
		b.t.Fatal(err)
	}
}

func (b *Browser) audit(name string) {
	b.t.Helper()
	if !Eval[bool](b, "!!window.axe") {
		source, err := axeSource()
		if err != nil {
			b.t.Fatalf("axe-core: %v", err)
		}
		Eval[bool](b, source+"\n;true")
	}
	violations := Eval[[]string](b, `axe.run({resultTypes: ["violations"], preload: false}).then(found => found.violations.flatMap(v =>
		v.nodes.slice(0, 3).map(node => v.id + " at " + node.html.slice(0, 200) + "\n" + node.failureSummary)))`)
	for _, violation := range violations {
		b.t.Errorf("%s: %s", name, violation)
	}
	b.checkWidth(name)
}

func (b *Browser) checkWidth(name string) {
	b.t.Helper()
	if over := Eval[int](b, "document.documentElement.scrollWidth - innerWidth"); over > 0 {
		b.t.Errorf("%s: the page is %d px wider than the window", name, over)
	}
}
