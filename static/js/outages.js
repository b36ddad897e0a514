// Turns the tab's icon red, and counts in the navigation, while monitors are down.
(() => {
  const counter = document.querySelector("[data-outages]");
  if (!counter) return;
  const pollMs = 10_000;
  const icon = document.querySelector('link[rel="icon"]');
  const name = "outages " + counter.dataset.outages;
  const tabs = new BroadcastChannel(name);

  function show(count) {
    const href = icon.dataset[count > 0 ? "down" : "up"];
    if (icon.getAttribute("href") !== href) icon.href = href;
    counter.textContent = `${count} down`;
    counter.hidden = !(count > 0);
    sessionStorage[name] = count; // so that the next page does not blink
  }

  let latest = 0;
  async function refresh() {
    const mine = ++latest;
    try {
      const response = await fetch("/live/outages", { redirect: "manual" });
      const { down } = await response.json();
      if (mine !== latest) return;
      show(down);
      tabs.postMessage(down);
    } catch {
      // The session has ended or the network is down, so the last count stays.
    }
  }

  function listen() {
    const source = new EventSource("/live?watch=outages");
    source.addEventListener("changed", refresh);
    source.onerror = () => source.readyState === EventSource.CLOSED && setTimeout(listen, pollMs);
  }

  show(Number(sessionStorage[name] ?? 0));
  tabs.onmessage = (event) => show(event.data);
  refresh();
  // Browsers allow six connections to a host, so one tab listens for all, hidden or not.
  // Locks need HTTPS or localhost; without them each tab polls.
  if (navigator.locks) navigator.locks.request(name, () => new Promise(listen));
  else setInterval(refresh, pollMs);
})();
