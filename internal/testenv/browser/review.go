package browser

import (
	"archive/tar"
	"compress/gzip"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"sync"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"
)

const axeVersion = "4.14.1"

type look struct {
	name, scheme  string
	width, height int64
}

var looks = []look{
	{"desktop-light", "light", 1360, 860},
	{"phone-dark", "dark", 390, 800},
	{"desktop-dark", "dark", 1360, 860},
	{"phone-light", "light", 390, 800},
}

func (b *Browser) look(l look) {
	b.t.Helper()
	run(b, "set the viewport", chromedp.EmulateViewport(l.width, l.height))
	_, err := chromedp.Call(b.ctx, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{Features: []*emulation.MediaFeature{
		{Name: "prefers-color-scheme", Value: l.scheme}, {Name: "prefers-reduced-motion", Value: "reduce"},
	}})
	if err != nil {
		b.fail("set the colour scheme", err)
	}
}

// UsePhone shrinks the window to a phone's, until the next Review.
func (b *Browser) UsePhone() {
	b.t.Helper()
	b.look(looks[1])
}

// Review fails the test if axe finds a violation or the page scrolls sideways,
// on a light desktop or a dark phone. When SCREENSHOTS names a folder, it also
// saves the page there in both schemes at both sizes.
func (b *Browser) Review(name string) {
	b.t.Helper()
	folder := os.Getenv("SCREENSHOTS")
	for i, l := range looks {
		audited := i < 2
		if audited || folder != "" {
			b.look(l)
		}
		if audited {
			b.audit(name + ", " + l.name)
		}
		if folder != "" {
			b.Screenshot(filepath.Join(folder, name+"-"+l.name+".png"))
		}
	}
	b.look(looks[0])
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

var axeSource = sync.OnceValues(func() (string, error) {
	cache, err := os.UserCacheDir()
	if err != nil {
		return "", err
	}
	archive := filepath.Join(cache, "stillup", "axe-core-"+axeVersion+".tgz")
	if _, err := os.Stat(archive); err != nil {
		if err := packAxe(archive); err != nil {
			return "", err
		}
	}
	return readMember(archive, "package/axe.min.js")
})

// packAxe downloads beside the archive and renames, since test processes run side by side.
func packAxe(archive string) error {
	if err := os.MkdirAll(filepath.Dir(archive), 0o755); err != nil {
		return err
	}
	folder, err := os.MkdirTemp(filepath.Dir(archive), "axe-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(folder)
	pack := exec.Command("npm", "pack", "axe-core@"+axeVersion)
	pack.Dir = folder
	if output, err := pack.CombinedOutput(); err != nil {
		return fmt.Errorf("npm pack: %w\n%s", err, output)
	}
	return os.Rename(filepath.Join(folder, filepath.Base(archive)), archive)
}

func readMember(archive, name string) (string, error) {
	file, err := os.Open(archive)
	if err != nil {
		return "", err
	}
	defer file.Close()
	unpacked, err := gzip.NewReader(file)
	if err != nil {
		return "", err
	}
	for members := tar.NewReader(unpacked); ; {
		header, err := members.Next()
		if err != nil {
			return "", fmt.Errorf("find %s in %s: %w", name, archive, err)
		}
		if header.Name == name {
			content, err := io.ReadAll(members)
			return string(content), err
		}
	}
}
