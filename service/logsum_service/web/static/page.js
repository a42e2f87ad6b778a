// Conveniences only: every page works without them.
"use strict";

const RUNNING_MS = 2000;
const RESTING_MS = 15000;
// Loading the page again would cancel the link that the reader has just followed. A download looks the same, so it wears off.
const LEAVING_MS = 30000;
let leftAt = -Infinity;

function localTimes(root) {
  for (const time of root.querySelectorAll("time[data-local]")) {
    const moment = new Date(time.dateTime);
    const year = moment.getFullYear() === new Date().getFullYear() ? undefined : "numeric";
    time.textContent = moment.toLocaleString(undefined, {
      year, month: "short", day: "numeric", hour: "2-digit", minute: "2-digit", hourCycle: "h23",
    });
  }
}

// Changes only what differs, so that focus, ticks, open menus and selected text stay as they are.
function update(old, fresh) {
  if (old.nodeType !== Node.ELEMENT_NODE) {
    if (old.nodeValue !== fresh.nodeValue) old.nodeValue = fresh.nodeValue;
    return;
  }
  for (const name of new Set([...old.getAttributeNames(), ...fresh.getAttributeNames()])) {
    if (name === "open" || old.getAttribute(name) === fresh.getAttribute(name)) continue;
    if (fresh.hasAttribute(name)) old.setAttribute(name, fresh.getAttribute(name));
    else old.removeAttribute(name);
  }
  const ids = new Set([...fresh.children].map((child) => child.id));
  for (const child of [...old.children]) if (child.id && !ids.has(child.id)) child.remove();
  let next = old.firstChild;
  for (const child of [...fresh.childNodes]) {
    let twin = next;
    while (child.id && twin && twin.id !== child.id) twin = twin.nextSibling;
    if (twin && twin.nodeName === child.nodeName && twin.id === child.id) {
      while (next !== twin) next = removed(next);
      next = twin.nextSibling;
      update(twin, child);
    } else {
      old.insertBefore(child, next);
    }
  }
  while (next) next = removed(next);
}

function removed(node) {
  const next = node.nextSibling;
  node.remove();
  return next;
}

async function refresh(live) {
  const answer = await fetch(location.href, { headers: { "Logsum-Refresh": "1" } });
  if (answer.status >= 500 || answer.status === 429) throw new Error(answer.statusText);
  const page = new DOMParser().parseFromString(await answer.text(), "text/html");
  const fresh = page.getElementById("live");
  // A job or the session has ended, or there is a new run to plot: the page is now another one.
  if (!answer.ok || !fresh || fresh.dataset.edition !== live.dataset.edition) {
    if (performance.now() - leftAt > LEAVING_MS) location.reload();
    return;
  }
  localTimes(fresh);
  update(live, fresh);
  countTicks();
}

async function keepLive(live) {
  let took = 0;
  for (;;) {
    const pause = Math.max("busy" in live.dataset ? RUNNING_MS : RESTING_MS, 5 * took);
    await new Promise((resume) => setTimeout(resume, Math.min(pause, 60000)));
    if (document.hidden) await new Promise((resume) => document.addEventListener("visibilitychange", resume, { once: true }));
    const started = performance.now();
    document.getElementById("stale").hidden = await refresh(live).then(() => true, () => false);
    took = performance.now() - started;
  }
}

function countTicks() {
  const button = document.getElementById("compare-ticked");
  if (!button) return;
  const count = new Set(new FormData(button.form).getAll("job")).size;
  button.disabled = count < 2;
  button.textContent = count < 2 ? "Compare fits" : `Compare ${count} fits`;
}

document.addEventListener("change", (event) => {
  if (event.target.name === "job") countTicks();
  else if (event.target.closest(".chosen")) event.target.form.requestSubmit();
});

document.addEventListener("keydown", (event) => {
  if (event.key === "Escape") {
    for (const menu of document.querySelectorAll("details.menu[open]")) {
      menu.open = false;
      menu.querySelector("summary").focus();
    }
  }
  const search = document.querySelector("input[type=search]");
  const typing = event.target.matches("input:not([type=checkbox]), select, textarea");
  if (event.key === "/" && search && !typing && !event.ctrlKey && !event.metaKey) {
    event.preventDefault();
    search.focus();
    search.select();
  }
});

document.addEventListener("click", (event) => {
  for (const menu of document.querySelectorAll("details.menu[open]")) {
    if (!menu.contains(event.target)) menu.open = false;
  }
});

window.addEventListener("beforeunload", () => { leftAt = performance.now(); });
window.addEventListener("pageshow", countTicks);
localTimes(document);
if (document.getElementById("live")) keepLive(document.getElementById("live"));
