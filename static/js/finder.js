// The search dialog: a combobox over the results that /search renders.
(() => {
  const dialog = document.getElementById("finder");
  if (!dialog) return;
  const typingMs = 80;
  const input = dialog.querySelector("input");
  const status = dialog.querySelector('[role="status"]');
  const list = () => document.getElementById("finder-options");
  const options = () => [...list().querySelectorAll('[role="option"]')];
  const chosen = () => list().querySelector('[aria-selected="true"]');
  const address = () => "/search?" + new URLSearchParams({ q: input.value });

  function choose(option) {
    chosen()?.removeAttribute("aria-selected");
    input.ariaExpanded = String(!!option);
    if (!option) return input.removeAttribute("aria-activedescendant");
    option.ariaSelected = "true";
    input.setAttribute("aria-activedescendant", option.id);
  }

  let request, typing, shownFor;
  async function search() {
    clearTimeout(typing);
    request?.abort();
    const { signal } = (request = new AbortController());
    const typed = input.value;
    try {
      const response = await fetch(address(), { headers: { "HX-Request": "true" }, signal });
      const found = new DOMParser().parseFromString(await response.text(), "text/html").getElementById("finder-options");
      if (!found) throw new Error("refused");
      list().replaceWith(found);
      status.textContent = found.dataset.summary;
      shownFor = typed;
    } catch {
      if (signal.aborted) return;
      list().replaceChildren();
      list().hidden = true;
      status.textContent = "The search failed. Press Enter to open the search page instead.";
    }
    choose(options()[0]);
  }

  function open(event) {
    if (!dialog.isConnected) return;
    event.preventDefault();
    if (!dialog.open) dialog.showModal();
    input.select();
    search();
  }

  async function go() {
    // Someone who types fast presses Enter before the results are in.
    if (shownFor !== input.value) await search();
    if (shownFor !== input.value) location.assign(address());
    else chosen()?.click();
  }

  input.addEventListener("input", () => {
    clearTimeout(typing);
    typing = setTimeout(search, typingMs);
  });
  input.addEventListener("keydown", (event) => {
    if (event.isComposing) return;
    if (event.key === "Enter") return go();
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    const all = options();
    if (!step || !all.length) return;
    event.preventDefault();
    choose(all.at((all.indexOf(chosen()) + step) % all.length));
    chosen().scrollIntoView({ block: "nearest" });
  });
  dialog.addEventListener("mousemove", ({ target }) => target.closest(".result") && choose(target.closest(".result")));
  dialog.addEventListener("click", ({ target }) => (target === dialog || target.closest("button, .result")) && dialog.close());

  document.addEventListener("click", (event) => event.target.closest("[data-finder]") && open(event));
  document.addEventListener("keydown", (event) => {
    const held = event.ctrlKey || event.metaKey;
    const writing = event.target.matches("input:not([type=checkbox], [type=radio]), textarea, select");
    if (held ? event.key === "k" && !event.shiftKey && !event.altKey : event.key === "/" && !writing) open(event);
  });
})();
