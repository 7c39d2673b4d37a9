// Each row posts its own key, so the server reads the rows in the page's order.
const version = document.querySelector(".k-version");
const form = version.closest("form");
const sample = version.querySelector(".k-sample");
const result = sample.querySelector(".k-result");
const known = JSON.parse(document.getElementById("version-data").textContent);
const TYPING_PAUSE_MS = 300;
let nextKey = Date.now(); // keys from before a failed save are still in the page
let unsaved = Boolean(document.querySelector(".k-errors"));
let pause, request;

const rowsOf = (section) => [...version.querySelectorAll(`[data-section=${section}] .k-row`)];
const valueOf = (row, entry) => row.querySelector(`[data-entry=${entry}] :is(input, select)`).value.trim();
const namesOf = (rows) => rows.map((row) => [valueOf(row, "code"), valueOf(row, "name")]);

function showEntriesInUse() {
  for (const line of rowsOf("lines")) {
    for (const [entry, kinds] of Object.entries(known.kinds)) {
      line.querySelector(`[data-entry=${entry}]`).hidden = !kinds.includes(valueOf(line, "kind"));
    }
  }
  const needed = {
    district: rowsOf("districts").length,
    season: rowsOf("seasons").length,
    line: rowsOf("lines").some((line) => valueOf(line, "kind") === "table"),
  };
  for (const [entry, isNeeded] of Object.entries(needed)) {
    const cells = [...version.querySelectorAll(`[data-entry=${entry}]`)];
    const typed = cells.some((cell) => cell.querySelector("input")?.value || cell.contains(document.activeElement));
    for (const cell of cells) cell.hidden = !(isNeeded || typed);
  }
}

// The codes that a group of boxes can name, each with its name.
function choicesFor(group) {
  const entry = group.closest("[data-entry]").dataset.entry;
  if (entry === "rows") {
    return rowsOf("tables").filter((row) => !valueOf(row, "line")).map((row) => [valueOf(row, "name"), ""]);
  }
  if (entry === "of" || entry === "cap_with") {
    const lines = rowsOf("lines");
    const earlier = namesOf(lines.slice(0, lines.indexOf(group.closest(".k-row"))));
    return entry === "of" ? [...Object.entries(known.lines), ...earlier] : earlier;
  }
  // A sample or a worked example needs a way of paying only if some line goes by it.
  const named = (code) => version.querySelector(`[data-section=lines] [name$=options][value=${code}]:checked`);
  const payments = Object.entries(known.payments).filter(([code]) => group.closest("[data-section=lines]") || named(code));
  return [...namesOf(rowsOf("options")), ...payments];
}

// A ticked box stays even when its code is gone, so that the fault is reported and no condition is lost unseen.
function offerCodes(group) {
  const choices = new Map(choicesFor(group).filter(([code]) => code));
  for (const box of group.querySelectorAll("input")) {
    const stays = choices.has(box.value) || (box.checked && !sample.contains(box));
    if (stays) box.nextElementSibling.textContent = choices.get(box.value) || box.value;
    else box.parentElement.remove();
    choices.delete(box.value);
  }
  for (const [code, name] of choices) {
    group.appendChild(document.createElement("label")).append(
      Object.assign(document.createElement("input"), { type: "checkbox", name: group.dataset.name, value: code }),
      Object.assign(document.createElement("span"), { textContent: name || code }),
    );
  }
  group.closest("[data-entry]").toggleAttribute("data-empty", !group.children.length);
}

async function priceSample() {
  const { signal } = (request = new AbortController());
  const body = new URLSearchParams([...new FormData(form), ["sample", "1"]]);
  try {
    const response = await fetch(location.href, { method: "POST", body, signal, redirect: "error" });
    if (!response.ok) throw new Error(response.statusText);
    result.innerHTML = await response.text();
    if (result.querySelector("[data-needs-contract]")) sample.querySelector("details").open = true;
  } catch {
    if (signal.aborted) return;
    result.textContent = result.dataset.failed;
  }
  result.ariaBusy = false;
}

function refresh() {
  showEntriesInUse();
  version.querySelectorAll(".k-codes").forEach(offerCodes);
  result.ariaBusy = true;
  request?.abort();
  clearTimeout(pause);
  pause = setTimeout(priceSample, TYPING_PAUSE_MS);
}

version.addEventListener("click", ({ target }) => {
  const action = target.dataset.do;
  if (!action) return;
  const section = target.closest("section");
  const row = target.closest(".k-row");
  let added;
  if (action === "remove") {
    row.remove();
  } else if (action === "up") {
    if (row.previousElementSibling?.matches(".k-row")) row.after(row.previousElementSibling);
  } else {
    const rows = section.querySelector("[data-rows]");
    const blank = section.querySelector("template").innerHTML.replaceAll("__row__", nextKey++);
    (row ?? rows).insertAdjacentHTML(row ? "afterend" : "beforeend", blank);
    added = row ? row.nextElementSibling : rows.lastElementChild;
  }
  unsaved = true;
  refresh();
  added?.querySelector("[data-entry]:not([hidden]) :is(input, select)").focus();
});

version.addEventListener("input", ({ target }) => {
  unsaved ||= !sample.contains(target);
  refresh();
});
// Enter in the sample's boxes would save the draft.
sample.addEventListener("keydown", (event) => event.key === "Enter" && event.target.matches("input") && event.preventDefault());
form.addEventListener("submit", () => {
  unsaved = false;
  clearTimeout(pause);
});
window.addEventListener("beforeunload", (event) => unsaved && event.preventDefault());
refresh();
document.querySelector(".k-faulty")?.scrollIntoView({ block: "start" });
