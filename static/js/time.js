// Shows every <time data-format> in the viewer's zone, and tells the server
// that zone so that it can cut days and label charts by it.
(() => {
  const zone = Intl.DateTimeFormat().resolvedOptions().timeZone;
  if (zone && document.documentElement.dataset.app !== undefined) {
    document.cookie = `stillup_zone=${zone}; path=/; max-age=31536000; samesite=lax`;
  }
  const day = { month: "short", day: "numeric" };
  const clock = { hour: "2-digit", minute: "2-digit", second: "2-digit", hourCycle: "h23" };
  const formats = {
    date: new Intl.DateTimeFormat(undefined, { ...day, year: "numeric" }),
    moment: new Intl.DateTimeFormat(undefined, { ...day, ...clock }),
    full: new Intl.DateTimeFormat(undefined, { ...day, ...clock, year: "numeric", timeZoneName: "short" }),
  };
  const units = [[86400, "d"], [3600, "h"], [60, "min"], [1, "s"]];

  function relative(at) {
    const seconds = (Date.now() - at) / 1000;
    if (Math.abs(seconds) < 2) return "just now";
    const [size, unit] = units.find(([size]) => Math.abs(seconds) >= size);
    const span = `${Math.floor(Math.abs(seconds) / size)} ${unit}`;
    return seconds > 0 ? `${span} ago` : `in ${span}`;
  }

  function localize(root, selector = "time[data-format]") {
    for (const time of root.querySelectorAll(selector)) {
      const at = new Date(time.dateTime);
      const text = time.dataset.format === "relative" ? relative(at) : formats[time.dataset.format].format(at);
      if (time.textContent !== text) time.textContent = text;
      time.title ||= formats.full.format(at);
    }
  }

  localize(document);
  document.addEventListener("stillup:incoming", (event) => localize(event.detail));
  document.addEventListener("htmx:afterSwap", (event) => localize(event.target));
  setInterval(() => document.hidden || localize(document, 'time[data-format="relative"]'), 1000);
})();
