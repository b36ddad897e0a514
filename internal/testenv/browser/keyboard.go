package browser

import (
	"os"

	"github.com/chromedp/cdproto/emulation"
	keys "github.com/chromedp/cdproto/input"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"
)

// Keys types on the keyboard. Package kb names the keys that are not characters.
func (b *Browser) Keys(typed string) {
	b.t.Helper()
	run(b, "type "+typed, chromedp.KeyEvent(typed))
}

// Shortcut presses a key, with the modifiers held, and types no character.
func (b *Browser) Shortcut(key string, held ...chromedp.Modifier) {
	b.t.Helper()
	press := keys.DispatchKeyEventParams{Type: kb.KeyDown, Key: key}
	chromedp.KeyModifiers(held...)(&press)
	if _, err := chromedp.Call(b.ctx, keys.DispatchKeyEvent, press); err != nil {
		b.fail("press "+key, err)
	}
}

// keyboardFaults gives each control the focus in turn. A frame shows its own document's focus.
const keyboardFaults = `(() => {
	const faults = [], before = document.activeElement, name = e => e.outerHTML.slice(0, 160);
	const within = document.querySelector("dialog:modal") ?? document;
	const controls = [...within.querySelectorAll("a[href], button, input, select, textarea, summary, [tabindex]")]
		.filter(e => e.tabIndex >= 0 && !e.disabled && e.checkVisibility());
	const outlined = e => (style => style.outlineStyle !== "none" && parseFloat(style.outlineWidth) > 0)(getComputedStyle(e));
	for (const e of controls) {
		e.focus({focusVisible: true, preventScroll: true});
		if (document.activeElement !== e) faults.push("the keyboard cannot reach " + name(e));
		else if (!outlined(e) && !outlined(e.parentElement)) faults.push("the focus does not show on " + name(e));
	}
	if (within.querySelector("aside nav") && !document.querySelector(controls[0].hash || "none")?.matches("main")) {
		faults.push("the first tab stop is not a link that skips the navigation");
	}
	document.activeElement.blur();
	before.focus({preventScroll: true});
	return faults.slice(0, 3);
})()`

// Inspect is a quicker Review, for going through many pages: axe runs on the
// light desktop alone, and the phone is only checked for width.
func (b *Browser) Inspect(name string) {
	b.t.Helper()
	// A headless window has no focus until a key is pressed in it.
	if _, err := chromedp.Call(b.ctx, emulation.SetFocusEmulationEnabled, emulation.SetFocusEmulationEnabledParams{Enabled: true}); err != nil {
		b.fail("focus the window", err)
	}
	for _, fault := range Eval[[]string](b, keyboardFaults) {
		b.t.Errorf("%s: %s", name, fault)
	}
	if os.Getenv("SCREENSHOTS") != "" {
		b.Review(name)
		return
	}
	b.audit(name)
	b.emulate(phoneDark)
	b.checkWidth(name + ", " + phoneDark.name)
	b.emulate(desktopLight)
}
