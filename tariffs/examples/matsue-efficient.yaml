# The adjusted unit price is floored to 0.01 yen, and a capped discount comes before the tax.
# The figures are from matsue-citygas.jp/ryokin/tgas/tgas_ryokin/ecojozu.
# Derived or assumed: the base prices, and that the discount is cut.
# This is an example, not the supplier's present terms. Its date and payment terms are placeholders.
tariff: matsue-efficient
supplier: matsue
name: 税抜・高効率機器割引の料金
document: 入力例
effective_from: 2025-04-01
definition:
  tax_rate: 0.10
  tables:
    - {name: A, up_to: 10, basic: 600, unit_price: 241.14}
    - {name: B, up_to: 40, basic: 670, unit_price: 234.14}
    - {name: C, up_to: 100, basic: 952, unit_price: 227.09}
    - {name: D, basic: 1655.60, unit_price: 220.04}
  lines:
    - {code: efficient, name: 高効率機器割引, kind: percent, effect: deduct, percent: 5, rounding: cut, cap: 2000}
  pricing: {before_tax: true, unit_price_places: 3, floor_unit_price_to: 2, subsidy: in_unit_price}
  payment: {early_days: 30}
