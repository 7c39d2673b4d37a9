// Offers banks and branches by name in the boxes for their codes, and shows the name of the code that is there.
document.addEventListener("DOMContentLoaded", () => {
  const bank = document.querySelector("input[data-banks]");
  const branch = document.querySelector("input[name=branch_code]");
  if (!bank || !branch) return;

  function picker(input) {
    const list = Object.assign(document.createElement("datalist"), { id: `${input.id}_list` });
    const name = Object.assign(document.createElement("output"), { id: `${input.id}_name`, className: "k-note" });
    let names = new Map();
    let latest = "";
    const show = () => (name.value = names.get(input.value.normalize("NFKC").trim()) ?? "");
    input.after(list, name);
    input.setAttribute("list", list.id);
    input.removeAttribute("maxlength");
    input.autocomplete = "off";
    input.addEventListener("input", show);
    return async (url) => {
      latest = url;
      list.replaceChildren(); // or the last bank's branches could still be chosen
      const response = url && (await fetch(url));
      const rows = response && response.ok ? (await response.json()).rows : [];
      if (url !== latest) return;
      names = new Map(rows.map(([code, text]) => [code, text]));
      list.replaceChildren(...rows.map(([code, text, reading]) => new Option(`${text} ${reading}`, code)));
      show();
    };
  }

  const fillBranches = picker(branch);
  function followBank() {
    const code = bank.value.normalize("NFKC").trim();
    // ゆうちょ's listed branches are for transfers, and would be wrong for a debit.
    fillBranches(/^[0-9]{4}$/.test(code) && code !== "9900" ? `${bank.dataset.banks}?bank=${code}` : "");
  }
  picker(bank)(bank.dataset.banks);
  bank.addEventListener("input", followBank);
  followBank();
});
