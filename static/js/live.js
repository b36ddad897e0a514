// Live pages: one event stream a page, and updates that leave focus, ticked
// boxes and open menus as they are.
(() => {
  const hiddenRefreshMs = 60_000;
  const retryMs = 3_000;

  // Browsers allow six connections to a host across all tabs, so a hidden tab
  // gives its stream up and refreshes slowly. The server sends the current
  // state on every connection, which resynchronises a tab that returns.
  class VisibleEventSource extends EventTarget {
    #url; #source; #timer; #names = new Set();
    #sync = () => {
      this.#stop();
      if (document.hidden) {
        this.#timer = setInterval(() => this.dispatchEvent(new MessageEvent("changed")), hiddenRefreshMs);
        return;
      }
      const source = (this.#source = new EventSource(this.#url));
      source.onopen = () => delete document.documentElement.dataset.offline;
      source.onerror = () => {
        document.documentElement.dataset.offline = "";
        if (source.readyState !== EventSource.CLOSED) return;
        // The server refused. If the session has ended, fetching the page leads to the sign-in form.
        this.dispatchEvent(new MessageEvent("changed"));
        this.#timer = setTimeout(this.#sync, retryMs);
      };
      this.#names.forEach((name) => source.addEventListener(name, this.#forward));
    };
    #forward = (event) => this.dispatchEvent(new MessageEvent(event.type, { data: event.data }));
    #stop = () => {
      clearTimeout(this.#timer);
      this.#source?.close();
    };

    constructor(url) {
      super();
      this.#url = url;
      document.addEventListener("visibilitychange", this.#sync);
      this.#sync();
    }
    addEventListener(name, listener) {
      super.addEventListener(name, listener);
      this.#names.add(name);
      this.#source?.addEventListener(name, this.#forward);
    }
    close() {
      document.removeEventListener("visibilitychange", this.#sync);
      this.#stop();
    }
  }
  htmx.createEventSource = (url) => new VisibleEventSource(url);

  function morph(old, next) {
    if (old.nodeType !== Node.ELEMENT_NODE) {
      if (old.nodeValue !== next.nodeValue) old.nodeValue = next.nodeValue;
      return;
    }
    if (old.isEqualNode(next)) return;
    for (const { name } of [...old.attributes]) {
      if (name !== "open" && !next.hasAttribute(name)) old.removeAttribute(name);
    }
    for (const { name, value } of next.attributes) {
      if (old.getAttribute(name) !== value) old.setAttribute(name, value);
    }
    morphChildren(old, next);
  }

  // On a form, .id is its input of that name.
  const idOf = (node) => node.getAttribute?.("id");

  function morphChildren(parent, next) {
    const byID = new Map([...parent.children].filter(idOf).map((child) => [idOf(child), child]));
    let cursor = parent.firstChild;
    for (const child of [...next.childNodes]) {
      const alike = cursor && !idOf(cursor) && cursor.nodeName === child.nodeName;
      const match = idOf(child) ? byID.get(idOf(child)) : alike && cursor;
      if (match && match === cursor) cursor = cursor.nextSibling;
      else parent.insertBefore(match || child, cursor);
      if (match) morph(match, child);
    }
    while (cursor) {
      const stale = cursor;
      cursor = cursor.nextSibling;
      stale.remove();
    }
  }

  // hx-swap="morph" brings the target's children in line with the response.
  htmx.defineExtension("morph", {
    handleSwap(style, target, fragment) {
      if (style !== "morph") return false;
      const focused = document.activeElement;
      target.dispatchEvent(new CustomEvent("stillup:incoming", { bubbles: true, detail: fragment }));
      morphChildren(target, fragment);
      if (focused?.isConnected && focused !== document.activeElement) focused.focus({ preventScroll: true });
      return [target];
    },
  });
})();
