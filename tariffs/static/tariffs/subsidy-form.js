// Shows the government's 使用分 beside the month of the reading, as that is typed.
document.addEventListener("input", async ({ target }) => {
  const output = document.querySelector(`output[for="${target.id}"]`);
  if (!output) return;
  const typed = target.value;
  output.value = "";
  const answer = await fetch(`${output.dataset.url}?${new URLSearchParams({ month: typed })}`);
  // An expired session is redirected to the sign-in page.
  const text = answer.ok && !answer.redirected ? await answer.text() : "";
  if (target.value === typed) output.value = text;
});
