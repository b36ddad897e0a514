// Small enhancements: copy buttons, confirmations, menus and filters. Every page works without them.
(() => {
  const toastMs = 10_000;
  const on = (type, selector, handle) =>
    document.addEventListener(type, (event) => {
      const element = event.target.closest?.(selector);
      if (element) handle(element, event);
    });

  on("click", "[data-copy]", async (button) => {
    const code = button.closest(".copy").querySelector("code");
    getSelection().selectAllChildren(code);
    // navigator.clipboard is missing on plain HTTP, where many instances run.
    if (navigator.clipboard) await navigator.clipboard.writeText(code.textContent);
    else document.execCommand("copy");
    const label = button.querySelector("span");
    label.textContent = "Copied";
    setTimeout(() => (label.textContent = "Copy"), 1500);
  });

  on("click", "[data-dismiss]", (button) => button.closest(".toast").remove());
  const toast = document.querySelector(".toast[data-fades]");
  if (toast) setTimeout(() => toast.matches(":hover, :focus-within") || toast.remove(), toastMs);

  on("submit", "form[data-confirm]", (form, event) => confirm(form.dataset.confirm) || event.preventDefault());

  // A live region fetches the page's address, so searching only has to change that.
  let typing;
  on("input", "[data-search]", (input) => {
    clearTimeout(typing);
    typing = setTimeout(() => {
      history.replaceState(null, "", "?" + new URLSearchParams([...new FormData(input.form)].filter(([, value]) => value)));
      htmx.trigger("#live", "sse:changed");
    }, 150);
  });

  on("change", "[data-select-all]", (all) => {
    for (const box of all.form.querySelectorAll(`input[name="${all.dataset.selectAll}"]`)) box.checked = all.checked;
  });

  const closeMenus = (except) =>
    document.querySelectorAll("details.menu[open]").forEach((menu) => menu.contains(except) || (menu.open = false));
  document.addEventListener("click", (event) => closeMenus(event.target));
  document.addEventListener("focusin", (event) => event.target.matches(":focus-visible") && closeMenus(event.target));
  document.addEventListener("keydown", (event) => {
    if (event.key !== "Escape") return;
    event.target.closest("details.menu[open]")?.firstElementChild.focus();
    closeMenus(null);
  });
  on("keydown", "details.menu[open]", (menu, event) => {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (!step) return;
    event.preventDefault();
    const items = [...menu.querySelectorAll("summary, a, button")];
    items.at((items.indexOf(event.target) + step) % items.length).focus();
  });

  const focusInvalidInput = () => document.querySelector('[aria-invalid="true"]')?.focus();
  focusInvalidInput();

  // On a phone the types scroll sideways, and the chosen one may be out of sight.
  const showChosenType = () => {
    const chosen = document.querySelector('#editor .choice[aria-pressed="true"]');
    chosen?.parentElement.scrollBy(chosen.getBoundingClientRect().left - innerWidth / 3, 0);
  };
  showChosenType();

  // An editor comes back whole from the server, which does not know what was unfolded.
  let unfolded = [];
  const foldLabel = (fold) => fold.firstElementChild.textContent;
  on("htmx:beforeSwap", "#editor", (editor) => (unfolded = [...editor.querySelectorAll(".fold[open]")].map(foldLabel)));
  on("htmx:afterSwap", "#editor", (editor) => {
    for (const fold of editor.querySelectorAll(".fold")) fold.open ||= unfolded.includes(foldLabel(fold));
    showChosenType();
    focusInvalidInput();
  });
  for (const failure of ["htmx:responseError", "htmx:sendError"]) {
    on(failure, "#editor", (_, event) => alert(event.detail.xhr.responseText || "Stillup cannot be reached. Try again in a moment."));
  }

  // A live region that finds the session gone would leave for the sign-in form, with whatever was being typed.
  let typedIn = false;
  on("input", 'form[method="post"]', () => (typedIn = true));
  on("htmx:beforeOnLoad", "#live", (_, event) => typedIn && event.detail.xhr.getResponseHeader("HX-Redirect") && event.preventDefault());
})();
