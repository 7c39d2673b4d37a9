// Each row is a <tbody> that posts its own key, so the server reads the rows in the page's order.
const version = document.querySelector(".k-version");
let nextKey = Date.now(); // keys from before a failed save are still in the page
let unsaved = Boolean(document.querySelector(".k-errors"));

version.addEventListener("click", ({ target }) => {
  const action = target.dataset.do;
  if (!action) return;
  const section = target.closest("section");
  const row = target.closest("tbody");
  unsaved = true;
  if (action === "remove") {
    row.remove();
  } else if (action === "up") {
    if (row.previousElementSibling.matches("tbody")) row.after(row.previousElementSibling);
  } else {
    const above = row ?? section.querySelector("table").lastElementChild;
    above.insertAdjacentHTML("afterend", section.querySelector("template").innerHTML.replaceAll("__row__", nextKey++));
    above.nextElementSibling.querySelector("input, select").focus();
  }
});

version.addEventListener("input", () => (unsaved = true));
version.closest("form").addEventListener("submit", () => (unsaved = false));
window.addEventListener("beforeunload", (event) => unsaved && event.preventDefault());
document.querySelector(".k-faulty")?.scrollIntoView({ block: "start" });
