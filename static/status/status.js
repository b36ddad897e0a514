// Keeps a status page up to date, and labels its bars. The page is complete without it.
(() => {
  const address = document.currentScript.dataset.stream;
  const refreshEvery = 60_000;
  let stream, fetching, again, failures = 0;

  async function refresh() {
    if (fetching) {
      again = true;
      return;
    }
    fetching = true;
    try {
      const response = await fetch(location.href, { cache: "no-cache", headers: { Accept: "text/html" } });
      if (response.redirected || [401, 403, 404].includes(response.status)) return location.reload();
      if (!response.ok) throw new Error(response.statusText);
      show(new DOMParser().parseFromString(await response.text(), "text/html"));
      failures = 0;
    } catch {
      failures++;
      if (failures === 2) warn();
      else if (failures === 1) setTimeout(refresh, 5000);
    }
    fetching = false;
    if (again) {
      again = false;
      refresh();
    }
  }

  function show(fresh) {
    // A new accent needs a new security policy, which only a load brings.
    if (fresh.querySelector("style").textContent !== document.querySelector("style").textContent) return location.reload();
    const folded = new Set([...document.querySelectorAll("[data-group]:not([open])")].map((group) => group.dataset.group));
    for (const group of fresh.querySelectorAll("[data-group]")) group.open = !folded.has(group.dataset.group);
    const focusable = () => [...document.querySelectorAll("a:not([tabindex]), summary")];
    const focused = focusable().indexOf(document.activeElement);
    document.title = fresh.title;
    document.querySelector("link[rel=icon]").href = fresh.querySelector("link[rel=icon]").href;
    document.body.className = fresh.body.className;
    document.body.dataset.version = fresh.body.dataset.version;
    document.body.replaceChildren(...fresh.body.children);
    focusable()[focused]?.focus({ preventScroll: true });
  }

  function warn() {
    const note = Object.assign(document.createElement("p"), { className: "note warn", role: "status" });
    note.textContent = "This page cannot be reached right now, so what it shows may be out of date.";
    document.querySelector("main").prepend(note);
  }

  function listen() {
    stream = new EventSource(address);
    // A stream is refused when the page has just become private or gone, and no event then reports that.
    stream.addEventListener("error", ({ target }) => target.readyState === EventSource.CLOSED && refresh());
    stream.addEventListener("status", (event) => {
      const update = JSON.parse(event.data);
      if (update.version === document.body.dataset.version) return;
      const headline = document.querySelector(".hero h1, .widget h1");
      if (headline && update.headline) {
        headline.textContent = update.headline;
        document.body.className = update.tone;
      }
      setTimeout(refresh, Math.random() * 500); // every visitor has just received the same event, so spread their requests out
    });
  }

  // A browser allows six connections to a host, so a hidden tab closes its stream.
  document.addEventListener("visibilitychange", () => {
    stream?.close();
    if (!document.hidden) listen();
  });
  if (!document.hidden) listen();
  setInterval(() => {
    if (document.hidden && !document.querySelector(".hero")) return;
    refresh();
    if (!document.hidden && stream?.readyState === EventSource.CLOSED) listen();
  }, refreshEvery);

  const tip = Object.assign(document.createElement("div"), { className: "tip", ariaHidden: "true" });
  const dates = new Intl.DateTimeFormat("en", { dateStyle: "medium", timeZone: "UTC" });
  document.addEventListener("pointerover", ({ target: bar }) => {
    if (!bar.matches(".bars a")) return tip.remove();
    bar.dataset.note ??= bar.title || (bar.className === "idle" ? "No data" : "No downtime");
    bar.removeAttribute("title");
    tip.textContent = dates.format(new Date(bar.search.slice(5))) + "\n" + bar.dataset.note;
    document.body.append(tip);
    const box = bar.getBoundingClientRect();
    tip.style.left = Math.max(8, Math.min(box.x + box.width / 2 - tip.offsetWidth / 2, innerWidth - tip.offsetWidth - 8)) + "px";
    tip.style.top = box.y - tip.offsetHeight - 10 + "px";
  });
  document.addEventListener("scroll", () => tip.remove(), { passive: true });
})();
