// Typing a round by keyboard alone. The warnings are only hints: the server checks every reading again.
"use strict";

document.addEventListener("DOMContentLoaded", () => {
  const table = document.querySelector(".k-round");
  const form = table.closest("form");
  const inputs = [...table.querySelectorAll("input[type=text]")];
  const save = form.querySelector("button[name=confirm]");

  // In tenths of a m³, without the decimals that the row's tariff does not read.
  function counted(row, text) {
    const [whole, decimals] = text.split(".");
    return BigInt(whole + (("tenths" in row.dataset && decimals?.[0]) || "0"));
  }

  function written(row, tenths) {
    return "tenths" in row.dataset ? `${tenths / 10n}.${tenths % 10n}` : `${tenths / 10n}`;
  }

  // The usage, the name of a warning, and its tone.
  function judge(row, typed) {
    const text = typed.normalize("NFKC").replaceAll(",", "").trim();
    if (!text) return [];
    if (!/^\d+(\.\d*)?$/.test(text)) return ["", "invalid", "bad"];
    const dial = counted(row, text);
    const turn = row.dataset.digits ? 10n * 10n ** BigInt(row.dataset.digits) : 0n;
    if (turn && dial >= turn) return ["", "long", "bad"];
    let usage = dial - counted(row, row.dataset.previous);
    const rolled = usage < 0n;
    if (rolled) {
      usage += turn;
      if (usage <= 0n || usage > turn / 2n) return ["", "lower", "bad"];
    }
    if (rolled) return [usage, "rolled", "warning"];
    if (usage > counted(row, row.dataset.high)) return [usage, "high", "warning"];
    if (usage === 0n) return [usage, "zero", "warning"];
    if (usage < counted(row, row.dataset.low)) return [usage, "low", "warning"];
    return [usage];
  }

  function show(row, keepRemark) {
    const [usage = "", warning, tone] = judge(row, row.querySelector(".k-dial input").value);
    row.querySelector("output").textContent = usage === "" ? "" : written(row, usage);
    if (keepRemark) return;
    const badge = document.createElement("span");
    badge.className = `k-badge k-${tone}`;
    badge.textContent = table.dataset[warning];
    row.querySelector(".k-remark").replaceChildren(...(warning ? [badge] : []));
  }

  function goTo(element) {
    element?.focus();
    element?.select?.();
  }

  table.addEventListener("input", (event) => show(event.target.closest("tr"), false));
  form.addEventListener("keydown", (event) => {
    // Enter also confirms what is typed through a Japanese input method.
    if (event.isComposing || event.keyCode === 229) return;
    const place = event.target === save ? inputs.length : inputs.indexOf(event.target);
    const isEnter = event.key === "Enter" && event.target.tagName === "INPUT";
    if (!isEnter && !(place >= 0 && ["ArrowDown", "ArrowUp"].includes(event.key))) return;
    event.preventDefault();
    const step = event.key === "ArrowUp" || event.shiftKey ? -1 : 1;
    goTo([...inputs, save][place + step]);
  });

  const refused = [...table.tBodies[0].rows].filter((row) => row.querySelector(".k-remark .k-bad"));
  for (const row of table.tBodies[0].rows) show(row, refused.includes(row));
  goTo(refused[0]?.querySelector(".k-dial input") ?? inputs[0]);
});
