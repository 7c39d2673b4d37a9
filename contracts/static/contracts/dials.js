// Judging a dial as it is typed. The warnings are only hints: the server checks every reading again.
// A meter has `previous`, `low` and `high` as text, `digits` and `tenths`. A usage is a BigInt of tenths of a m³.
"use strict";

const Dials = {
  plain: (typed) => typed.normalize("NFKC").replaceAll(",", "").trim(),

  // Without the decimals that the meter's tariff does not read.
  counted(meter, text) {
    const [whole, decimals] = text.split(".");
    return BigInt(whole + ((meter.tenths && decimals?.[0]) || "0"));
  },

  written: (meter, tenths) => (meter.tenths ? `${tenths / 10n}.${tenths % 10n}` : `${tenths / 10n}`),

  // The usage, the name of a warning, and its tone.
  judge(meter, typed) {
    const text = Dials.plain(typed);
    if (!text) return {};
    if (!/^\d+(\.\d*)?$/.test(text)) return { warning: "invalid", tone: "bad" };
    const dial = Dials.counted(meter, text);
    const turn = meter.digits ? 10n * 10n ** BigInt(meter.digits) : 0n;
    if (turn && dial >= turn) return { warning: "long", tone: "bad" };
    let usage = dial - Dials.counted(meter, meter.previous);
    if (usage < 0n) {
      usage += turn;
      if (usage <= 0n || usage > turn / 2n) return { warning: "lower", tone: "bad" };
      return { usage, warning: "rolled", tone: "warning" };
    }
    if (usage > Dials.counted(meter, meter.high)) return { usage, warning: "high", tone: "warning" };
    if (usage === 0n) return { usage, warning: "zero", tone: "warning" };
    if (usage < Dials.counted(meter, meter.low)) return { usage, warning: "low", tone: "warning" };
    return { usage };
  },
};
