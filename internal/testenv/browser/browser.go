// Package browser drives Chromium in tests. A console error, an uncaught
// exception or a CSP violation fails the test.
package browser

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"
)

// waitTimeout is generous, because a passing test never reaches it.
const waitTimeout = 45 * time.Second

// Browser is one tab with cookies of its own. Selectors are CSS.
type Browser struct {
	t    testing.TB
	ctx  context.Context
	base string
}

// New starts Chromium for the rest of the test. Paths are taken relative to baseURL.
func New(t testing.TB, baseURL string) *Browser {
	t.Helper()
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath(findChromium(t)), chromedp.DisableGPU,
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true), chromedp.Flag("hide-scrollbars", true))
	if os.Geteuid() == 0 {
		options = append(options, chromedp.NoSandbox)
	}
	allocator, stopAllocator := chromedp.NewExecAllocator(context.Background(), options...)
	ctx, stopBrowser := chromedp.NewContext(allocator)
	messages := chromedp.Console(ctx)
	read := make(chan struct{})
	go func() {
		defer close(read)
		for message, err := range messages {
			if err != nil {
				return
			}
			isError := message.Type == chromedp.ConsoleError || message.IsException()
			if isError && !expected(message) {
				t.Errorf("browser console: %s", message)
			}
		}
	}()
	t.Cleanup(func() {
		stopBrowser()
		stopAllocator()
		<-read
	})
	b := &Browser{t: t, ctx: ctx, base: baseURL}
	b.emulate(desktopLight)
	return b
}

// expected ignores refused requests, and requests that are cut off when their page or server closes. Tests check those through the page.
func expected(message chromedp.ConsoleMessage) bool {
	for _, cutOff := range []string{"htmx:afterRequest", "htmx:sendAbort", "htmx:sendError"} {
		if strings.HasPrefix(message.Text, cutOff) {
			return true
		}
	}
	return strings.HasPrefix(message.Text, "Failed to load resource") &&
		!strings.Contains(message.URL, "/static/") && !strings.Contains(message.Text, "status of 500")
}

func findChromium(t testing.TB) string {
	t.Helper()
	for _, name := range []string{os.Getenv("CHROMIUM"), "chromium", "chromium-browser", "google-chrome", "google-chrome-stable"} {
		if path, err := exec.LookPath(name); err == nil {
			return path
		}
	}
	t.Fatal("this test needs Chromium: put it on PATH, or name it in CHROMIUM")
	return ""
}

func run[T any](b *Browser, what string, action chromedp.Action[T]) T {
	b.t.Helper()
	ctx, cancel := context.WithTimeout(b.ctx, waitTimeout)
	defer cancel()
	value, err := chromedp.Run(ctx, action)
	if err != nil {
		b.fail(what, err)
	}
	return value
}

func (b *Browser) fail(what string, err error) {
	b.t.Helper()
	ctx, cancel := context.WithTimeout(b.ctx, 5*time.Second)
	defer cancel()
	page, _ := chromedp.Run(ctx, chromedp.Evaluate[string](`location.href + "\n" + document.body.innerText.slice(0, 3000)`))
	b.t.Fatalf("browser: %s: %v\nthe page is %s", what, err, page)
}

// Eval returns the value of a JavaScript expression, awaited if it is a promise.
func Eval[T any](b *Browser, expression string) T {
	b.t.Helper()
	return run(b, "evaluate", chromedp.Evaluate[T](expression, chromedp.EvalAwaitPromise))
}

// Open loads a path or a whole URL.
func (b *Browser) Open(path string) {
	b.t.Helper()
	if strings.HasPrefix(path, "/") {
		path = b.base + path
	}
	run(b, "open "+path, chromedp.Navigate(path))
}

// DisableScripts makes later pages load without JavaScript.
func (b *Browser) DisableScripts() {
	b.t.Helper()
	_, err := chromedp.Call(b.ctx, emulation.SetScriptExecutionDisabled, emulation.SetScriptExecutionDisabledParams{Value: true})
	if err != nil {
		b.fail("disable scripts", err)
	}
}

// Until waits for a JavaScript expression to be truthy, across page loads.
func (b *Browser) Until(expression string) {
	b.t.Helper()
	ctx, cancel := context.WithTimeout(b.ctx, waitTimeout)
	defer cancel()
	for {
		done, err := chromedp.Run(ctx, chromedp.Evaluate[bool](`document.readyState === "complete" && !!(`+expression+")"))
		if done {
			return
		}
		if ctx.Err() != nil {
			b.fail("wait for "+expression, err)
		}
		time.Sleep(25 * time.Millisecond)
	}
}

func element(selector string) string { return fmt.Sprintf("document.querySelector(%q)", selector) }

// Wait waits for an element to be visible.
func (b *Browser) Wait(selector string) {
	b.t.Helper()
	b.Until(element(selector) + "?.checkVisibility()")
}

// See waits for the page to show text.
func (b *Browser) See(text string) {
	b.t.Helper()
	b.Until(fmt.Sprintf("document.body.innerText.includes(%q)", text))
}

// Text is what an element says.
func (b *Browser) Text(selector string) string {
	b.t.Helper()
	b.Until(element(selector))
	return Eval[string](b, element(selector)+".textContent.trim()")
}

// Value is what the named input holds.
func (b *Browser) Value(name string) string {
	b.t.Helper()
	return Eval[string](b, element(input(name))+".value")
}

// Path is the address of the page, without its origin.
func (b *Browser) Path() string {
	b.t.Helper()
	return Eval[string](b, "location.pathname + location.search")
}

func input(name string) string { return fmt.Sprintf("[name=%q]:not([type=hidden], button)", name) }

// Fill sets the named input, select or text area.
func (b *Browser) Fill(name, value string) {
	b.t.Helper()
	b.Wait(input(name))
	Eval[bool](b, fmt.Sprintf(`(e => {
		e.value = %q;
		return ["input", "change"].every(type => e.dispatchEvent(new Event(type, {bubbles: true})));
	})(%s)`, value, element(input(name))))
}

// Click clicks an element and waits for nothing.
func (b *Browser) Click(selector string) {
	b.t.Helper()
	b.Wait(selector)
	Eval[bool](b, element(selector)+".click(), true")
}

// Press clicks the first visible button, link or summary with this label, and waits for nothing.
func (b *Browser) Press(label string) {
	b.t.Helper()
	control := fmt.Sprintf(`[...document.querySelectorAll("button, a, summary")].find(e =>
		e.checkVisibility() && e.ariaHidden !== "true" && (e.ariaLabel ?? e.innerText.trim()) === %q)`, label)
	b.Until(control)
	Eval[bool](b, control+".click(), true")
}

// Follow presses a button or link and waits for the page that it leads to.
func (b *Browser) Follow(label string) {
	b.t.Helper()
	Eval[bool](b, "window.left = true")
	b.Press(label)
	b.Until("!window.left")
}

// SignUp makes an account, which leaves the browser signed in.
func (b *Browser) SignUp(email, password string) {
	b.t.Helper()
	b.submitCredentials("/signup", "Create account", email, password)
}

// SignIn signs in to an account that exists.
func (b *Browser) SignIn(email, password string) {
	b.t.Helper()
	b.submitCredentials("/login", "Sign in", email, password)
}

func (b *Browser) submitCredentials(path, button, email, password string) {
	b.t.Helper()
	b.Open(path)
	b.Fill("email", email)
	b.Fill("password", password)
	b.Follow(button)
	b.Until(element(".sidebar"))
}
