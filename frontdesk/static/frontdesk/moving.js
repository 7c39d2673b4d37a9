// Shows only the fields that the answers so far call for. The server goes by the same conditions.
document.addEventListener("DOMContentLoaded", () => {
  const form = document.querySelector(".k-form");
  const holds = (condition) => {
    const [name, answers] = condition.split("=");
    return answers.split(",").includes(form.elements[name].value);
  };
  function follow() {
    for (const box of form.querySelectorAll("[data-when]")) {
      box.hidden = !box.dataset.when.split(" ").filter(Boolean).every(holds);
    }
    // A new supply point has no earlier contract to follow.
    for (const select of form.querySelectorAll("[data-nothing-before]")) {
      const blank = select.options[0];
      blank.dataset.text ??= blank.text;
      blank.text = holds(select.dataset.nothingBefore) ? "---------" : blank.dataset.text;
    }
  }
  form.addEventListener("change", follow);
  follow();
});
