// The slip for when there is no signal. It subtracts dials and no more: every amount comes from the office.
"use strict";

function slipWithoutAmount(known, lines) {
  const slip = document.querySelector("#blank-slip").content.firstElementChild.cloneNode(true);
  const day = (iso) => iso.replace(/(\d+)-0?(\d+)-0?(\d+)/, "$1年$2月$3日");
  const figure = (text) => text.replace(/^\d+/, (whole) => BigInt(whole).toLocaleString("en"));
  const end = lines.at(-1).date;
  const days = (Date.parse(end) - Date.parse(known.start)) / 86_400_000 + 1;
  const usages = lines.map((line) => Dials.judge(line, line.value).usage);
  const isKnown = days > 0 && !usages.includes(undefined) && lines.every((line) => line.date === end);
  const parts = {
    ...known,
    metering: [
      ...(isKnown ? [["ご使用期間", `${day(known.start)}～\n${day(end)}`], ["ご使用日数", `${days}日間`]] : [["検針日", day(end)]]),
      ...lines.flatMap((line) => [
        ["メーター番号", line.number],
        ["今回指針", figure(Dials.written(line, Dials.counted(line, line.value)))],
        ["前回指針", figure(line.previous)],
      ]),
    ],
    usage: isKnown ? `${figure(Dials.written(lines[0], usages.reduce((sum, usage) => sum + usage)))} m³` : "－",
    note: isKnown ? "" : "ご使用量も、請求書でお知らせします。",
  };
  for (const place of slip.querySelectorAll("[data-slip]")) {
    const part = parts[place.dataset.slip];
    if (!Array.isArray(part)) place.textContent = part;
    for (const fact of Array.isArray(part) ? part : []) {
      const spans = fact.map((textContent) => Object.assign(document.createElement("span"), { textContent }));
      place.appendChild(Object.assign(document.createElement("p"), { className: "slip-fact" })).append(...spans);
    }
  }
  return slip;
}
