// Fills in the address from its postal code. What a person has typed is kept, with a warning if it disagrees.
document.addEventListener("DOMContentLoaded", () => {
  for (const code of document.querySelectorAll("input[data-fills]")) {
    const address = code.form.elements[code.dataset.fills];
    const remark = Object.assign(document.createElement("output"), { className: "k-note" });
    const typed = () => code.value.normalize("NFKC").replace(/\D/g, "");
    let filled = "";
    code.after(remark);
    code.addEventListener("input", async () => {
      const digits = typed();
      remark.value = "";
      if (digits.length !== 7) return;
      const response = await fetch(`${code.dataset.addresses}?code=${digits}`).catch(() => null);
      const found = response?.ok && !response.redirected && (await response.json());
      if (!found || digits !== typed()) return;
      if (address.value === filled) address.value = filled = found.address;
      if (!found.address || !address.value.startsWith(found.address)) remark.value = found.warning;
    });
  }
});
