// The phone's screens. The address says which is shown: #route/1, #meter/1/7, #slip/1/7 or #visit/3.
"use strict";

const main = document.querySelector("main");
const words = document.body.dataset;
const DAYS_EARLY = 5;
let kept = { entries: [], lists: {} };

// In Japan, whatever the phone's time zone.
const today = () => new Date(Date.now() + 9 * 3_600_000).toISOString().slice(0, 10);
const shortDay = (iso) => iso.replace(/\d+-0?(\d+)-0?(\d+)/, "$1/$2");
const place = () => location.hash.slice(1).split("/");
const isDone = (item) => item.state && item.state !== "again";

// A copy of a template, with `data-text` elements filled in, and without those `data-if` ones whose value is empty.
function copy(name, values = {}) {
  const made = document.querySelector(`template#${name}`).content.firstElementChild.cloneNode(true);
  for (const each of made.querySelectorAll("[data-if]")) if (!values[each.dataset.if]) each.remove();
  for (const each of made.querySelectorAll("[data-text]")) each.textContent = values[each.dataset.text] ?? "";
  for (const each of [made, ...made.querySelectorAll("[data-href]")]) {
    if (each.dataset.href) each.href = values[each.dataset.href];
  }
  return made;
}

// A meter or a visit, with what was entered for it and has not arrived yet.
function withUnsent(item, kind) {
  const entry = kept.entries.findLast((each) => each[kind] === item.id);
  const now = entry ? { ...item, ...Sync.typed(entry), state: "unsent", problem: "" } : item;
  const label = now.state && words[`state${now.state[0].toUpperCase()}${now.state.slice(1)}`];
  return { ...now, label: entry?.cause && kind === "meter" ? `${words.stateUnread} ${label}` : label };
}

const linesOf = (route) => kept.lists[`route ${route}`]?.lines.map((line) => withUnsent(line, "meter"));

function row(values) {
  const made = copy("row", values);
  made.dataset.state = values.state ?? "";
  return made;
}

function homeScreen() {
  const { routes = [], visits = [], fetched } = kept.lists.day ?? {};
  const screen = copy("home", { routes: routes.length, visits: visits.length, none: fetched && !routes.length && !visits.length });
  for (const visit of visits.map((each) => withUnsent(each, "visit"))) {
    const detail = `${visit.name} ${visit.address}`;
    screen.querySelector(".visits").append(row({ ...visit, detail, problem: visit.caution || visit.problem, url: `#visit/${visit.id}` }));
  }
  for (const { id, code, name } of routes) {
    const lines = linesOf(id);
    const days = [...new Set(lines?.map((line) => line.planned))].sort().map(shortDay).join(", ");
    const label = lines ? `${lines.filter(isDone).length} / ${lines.length}` : words.notFetched;
    const state = lines?.some((line) => line.state === "conflict") ? "conflict" : "";
    screen.querySelector(".routes").append(row({ title: `${code} ${name}`, detail: days, label, state, url: `#route/${id}` }));
  }
  screen.querySelector(".sign-out").onclick = signOut;
  return screen;
}

function routeScreen(route) {
  const lines = linesOf(route);
  const about = kept.lists.day?.routes.find(({ id }) => id === route);
  if (!lines || !about) return null;
  const next = lines.find((line) => !isDone(line));
  const old = !today().startsWith(kept.lists[`route ${route}`].month);
  const screen = copy("route", { title: `${about.code} ${about.name}`, next: next && `#meter/${route}/${next.id}`, done: !next, old });
  for (const line of lines) {
    const label = [line.value, line.label].filter(Boolean).join(" ");
    screen.querySelector(".rows").append(row({ ...line, title: line.name, detail: line.address, label, url: `#meter/${route}/${line.id}` }));
  }
  return screen;
}

// Shows the usage and the warning as a dial is typed. Returns a function that gives the verdict.
function watchDial(box, meter, ignored = []) {
  const input = box.querySelector("input");
  const show = () => {
    const verdict = Dials.judge(meter, input.value);
    if (ignored.includes(verdict.warning)) verdict.warning = verdict.tone = undefined;
    box.querySelector("output").textContent = verdict.usage === undefined ? "" : `${Dials.written(meter, verdict.usage)} m³`;
    input.setCustomValidity(["invalid", "long"].includes(verdict.warning) ? words[verdict.warning] : "");
    return verdict.warning && `${meter.previous} → ${input.value}\n${words[verdict.warning]} ${box.querySelector("output").textContent}`;
  };
  input.addEventListener("input", show);
  show();
  return show;
}

// Saves on submit, once the reader has confirmed any `doubts`. Either of the screen's forms makes the entry.
function onEntry(screen, subject, doubts, afterwards) {
  const [found, failed] = screen.querySelectorAll("form.entry");
  const question = screen.querySelector("dialog");
  const save = async (form) => {
    if (screen.inert) return;
    screen.inert = true;
    const typed = [...new FormData(form)].map(([name, text]) => [name, name === "note" ? text : Dials.plain(text)]);
    try {
      await Sync.add({ ...Object.fromEntries(typed), ...subject, reader: kept.lists.day.reader, date: today() });
    } catch (error) {
      screen.inert = false;
      return alert(`${words.notStored}\n${error}`);
    }
    kept = await Store.read();
    location.hash = afterwards(form === found);
    showStatus();
    Sync.inTurn(Sync.send);
  };
  found.onsubmit = (event) => {
    event.preventDefault();
    const warnings = doubts().filter(Boolean);
    if (!warnings.length) return save(found);
    question.querySelector("p").textContent = warnings.join("\n");
    navigator.vibrate?.(200);
    question.showModal();
  };
  question.querySelector(".again").onclick = () => (question.close(), found.querySelector("input")?.select());
  question.querySelector(".sure").onclick = () => (question.close(), save(found));
  failed.onsubmit = (event) => (event.preventDefault(), save(failed));
}

// The site's meters, if each has a dial that the office has not refused.
function readSite(route, line) {
  const site = linesOf(route).filter((each) => each.contract === line.contract);
  return site.every((each) => each.value && each.state !== "conflict") ? site : null;
}

function nextAfter(route, id) {
  const lines = linesOf(route);
  const next = lines.slice(lines.findIndex((line) => line.id === id) + 1).find((line) => !isDone(line));
  return next ? `#meter/${route}/${next.id}` : `#route/${route}`;
}

function meterScreen(route, id) {
  const lines = linesOf(route) ?? [];
  const at = lines.findIndex((line) => line.id === id);
  if (at < 0) return null;
  const line = lines[at];
  const url = (other) => (other ? `#meter/${route}/${other.id}` : `#route/${route}`);
  const screen = copy("meter", {
    ...line,
    ...Object.fromEntries(["max_hourly", "daytime"].map((name) => [name, line.peaks.includes(name)])),
    position: `${at + 1} / ${lines.length}`,
    list: url(),
    before: url(lines[at - 1]),
    after: url(lines[at + 1]),
    slip: readSite(route, line) && `#slip/${route}/${id}`,
  });
  screen.dataset.state = line.state ?? "";
  screen.querySelector("form").prepend(copy("dial", line));
  for (const input of screen.querySelector("form").querySelectorAll("input")) input.value = line[input.name] ?? "";
  const judged = watchDial(screen.querySelector(".dial"), line);
  const early = Date.parse(line.planned) - Date.parse(today()) > DAYS_EARLY * 86_400_000;
  const doubts = () => [judged(), early && `${words.early} ${shortDay(line.planned)}`];
  onEntry(screen, { route, meter: id, month: kept.lists[`route ${route}`].month }, doubts, (found) =>
    found && localStorage.slips && readSite(route, line) ? `#slip/${route}/${id}` : nextAfter(route, id),
  );
  return screen;
}

function slipScreen(route, id) {
  const line = linesOf(route)?.find((each) => each.id === id);
  const site = line && readSite(route, line);
  if (!site) return null;
  const screen = copy("slip", { back: `#meter/${route}/${id}`, next: nextAfter(route, id) });
  const paper = screen.querySelector(".paper");
  paper.append(slipWithoutAmount(kept.lists[`route ${route}`].slips[line.contract], site));
  screen.querySelector(".print").onclick = () => print();
  Sync.inTurn(async () => {
    await Sync.send();
    kept = await Store.read();
    if (!screen.isConnected) return;
    const now = readSite(route, line);
    if (!now) return void location.replace(`#meter/${route}/${id}`);
    const priced = now.every((each) => each.state === "saved") && (await Sync.ask(`slips/${line.contract}/`));
    if (priced) paper.innerHTML = await priced.text();
  }).then(() => screen.querySelector(".asking").remove());
  return screen;
}

function visitScreen(id) {
  const listed = kept.lists.day?.visits.find((each) => each.id === id);
  if (!listed) return null;
  const visit = withUnsent(listed, "visit");
  const screen = copy("visit", { ...visit, [visit.kind]: true, call: `tel:${visit.phone}` });
  screen.dataset.state = visit.state ?? "";
  screen.dataset.caution = visit.caution;
  const judged = visit.meters.map((meter) => {
    const box = screen.querySelector(".dials").appendChild(copy("dial", meter));
    Object.assign(box.querySelector("input"), { name: `dial_${meter.id}`, required: !["stopping", "resuming"].includes(visit.kind) });
    // A home that is being left or was empty uses little.
    return watchDial(box, meter, ["zero", "low"]);
  });
  for (const form of screen.querySelectorAll("form.entry")) form.hidden = ["unsent", "saved"].includes(visit.state);
  onEntry(screen, { visit: id }, () => [visit.caution, ...judged.map((judge) => judge())], () => "#");
  return screen;
}

const SCREENS = { route: routeScreen, meter: meterScreen, slip: slipScreen, visit: visitScreen };

function show() {
  const [name, ...ids] = place();
  main.replaceChildren(SCREENS[name]?.(...ids.map(Number)) ?? homeScreen());
  const slips = main.querySelector(".slips input");
  if (slips) Object.assign(slips, { checked: !!localStorage.slips, onchange: () => (localStorage.slips = slips.checked ? "1" : "") });
}

function showStatus() {
  const unsent = kept.entries.length;
  const lines = Object.values(kept.lists).flatMap((list) => list.lines ?? list.visits);
  const conflicts = lines.filter((line) => line.state === "conflict").length;
  const header = copy("status", { unsent, sent: !unsent, conflicts, [Sync.link]: true, unsafe: !navigator.serviceWorker });
  header.querySelector("button").onclick = () => Sync.refresh(() => true);
  document.querySelector("header").replaceWith(header);
}

async function signOut() {
  await Sync.inTurn(Sync.send);
  if (kept.entries.length) return alert(words.stillUnsent);
  await Sync.forget();
  // It answers with a redirect.
  await Sync.ask(words.logout, {}).catch(() => {});
  location.href = "?sign-in";
}

Sync.onChange = async () => {
  kept = await Store.read();
  showStatus();
  // A screen that is being typed in, or printed, stays as it is.
  const [name, id] = place();
  const caution = kept.lists.day?.visits.find((visit) => visit.id === Number(id))?.caution;
  const changed = name === "visit" && main.firstElementChild.dataset.caution !== caution;
  if (changed || !kept.lists.day || !main.querySelector("form, .paper")) show();
};

addEventListener("hashchange", ({ oldURL }) => {
  show();
  scrollTo(0, 0);
  const [name, id] = place();
  if (name === "meter" && !main.firstElementChild.dataset.state) main.querySelector(".dial input")?.focus({ preventScroll: true });
  // A customer may have paid since the visit was fetched.
  if (name === "visit") Sync.refresh();
  if (name === "route" && !oldURL.includes("#meter")) Sync.refresh((route) => route === Number(id));
});
addEventListener("online", () => Sync.refresh());
document.addEventListener("visibilitychange", () => document.hidden || Sync.refresh());
// Only while something waits, so that an idle phone's session still ends.
setInterval(() => kept.entries.length && Sync.link !== "signin" && Sync.inTurn(Sync.send), 30_000);

(async () => {
  // Only the address without a query opens with no signal.
  history.replaceState(null, "", location.pathname + location.hash);
  navigator.serviceWorker?.register("worker.js").catch(() => {});
  navigator.storage?.persist?.();
  kept = await Store.read();
  if (Date.now() - kept.lists.day?.fetched > Sync.KEPT_FOR) kept = await Sync.forget().then(Store.read);
  show();
  showStatus();
  Sync.refresh();
})().catch((error) => (main.textContent = `${words.notStored} ${error}`));
