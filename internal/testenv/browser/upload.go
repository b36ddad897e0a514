package browser

import "github.com/chromedp/chromedp"

// Choose picks files, by their absolute paths, in a file input.
func (b *Browser) Choose(name string, files ...string) {
	b.t.Helper()
	b.Wait(input(name))
	run(b, "choose a file", chromedp.SetUploadFiles("input[name="+name+"]", files))
}
