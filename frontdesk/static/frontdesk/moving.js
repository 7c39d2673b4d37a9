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
  }
  form.addEventListener("change", follow);
  follow();
});
