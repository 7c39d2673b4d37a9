// Typing a round by keyboard alone. The warnings are only hints: the server checks every reading again.
"use strict";

document.addEventListener("DOMContentLoaded", () => {
  const table = document.querySelector(".k-round");
  const form = table.closest("form");
  const inputs = [...table.querySelectorAll("input[type=text]")];
  const save = form.querySelector("button[name=confirm]");

  function show(row, keepRemark) {
    const meter = { ...row.dataset, tenths: "tenths" in row.dataset };
    const { usage, warning, tone } = Dials.judge(meter, row.querySelector(".k-dial input").value);
    row.querySelector("output").textContent = usage === undefined ? "" : Dials.written(meter, usage);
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
