# A discount of the basic and volume charges alone, not of the adjustment or the subsidy.
# The figures are from kepco.jp/gas/menu_nattoku/.
# Derived or assumed: the base prices, but for the second.
# This is an example, not the supplier's present terms. Its date and payment terms are placeholders.
tariff: kanden-nattoku
supplier: kanden
name: 電気セット割引のある料金
document: 入力例
effective_from: 2025-04-01
definition:
  tax_rate: 0.10
  tables:
    - {name: A, up_to: 20, basic: 758.90, unit_price: 158.77}
    - {name: B, up_to: 50, basic: 1262.33, unit_price: 133.66}
    - {name: C, up_to: 100, basic: 1266.83, unit_price: 133.53}
    - {name: D, up_to: 200, basic: 1683.41, unit_price: 129.34}
    - {name: E, up_to: 350, basic: 3043.33, unit_price: 122.52}
    - {name: F, up_to: 500, basic: 3353.47, unit_price: 121.61}
    - {name: G, up_to: 1000, basic: 6357.69, unit_price: 115.58}
    - {name: H, basic: 6673.44, unit_price: 115.27}
  options:
    - {code: electricity, name: 電気セット割引}
  lines:
    - {code: electricity, name: 電気セット割引, kind: percent, effect: deduct, percent: 3, rounding: up, of: [basic, volume],
       of_cut_sum: false, options: [electricity]}
  pricing: {subsidy: in_unit_price}
  examples:
    - {end: 2025-06-15, usage: 31, adjustment: -9.00, options: [electricity], early: 4963}
  payment: {early_days: 30}
