# The row goes by usage ÷ contract capacity. At most one of two discounts is chosen.
# The figures are from 京葉ガス 業務用稼働率別契約, 2016-06.
# Derived or assumed: that the discount is of the cut sum, and is cut.
# This is an example, not the supplier's present terms. Its date and payment terms are placeholders.
tariff: keiyo-utilisation
supplier: keiyo
name: 稼働率別の業務用料金
document: 入力例
effective_from: 2016-06-01
definition:
  tax_rate: 0.08
  tables:
    - {name: A, up_to: 20, basic: 6489.72, unit_price: 108.61}
    - {name: B, up_to: 25, basic: 6489.72, unit_price: 100.82}
    - {name: C, up_to: 30, basic: 6489.72, unit_price: 91.28}
    - {name: D, up_to: 35, basic: 6489.72, unit_price: 85.03}
    - {name: E, up_to: 40, basic: 6489.72, unit_price: 83.87}
    - {name: F, basic: 6489.72, unit_price: 82.70}
  options:
    - {code: ten, name: 10%割引, group: 割引}
    - {code: thirteen, name: 13%割引, group: 割引}
  lines:
    - {code: ten, name: 10%割引, kind: percent, effect: deduct, percent: 10, rounding: cut, cap: 6172, options: [ten]}
    - {code: thirteen, name: 13%割引, kind: percent, effect: deduct, percent: 13, rounding: cut, cap: 7200, options: [thirteen]}
  pricing: {table_key: usage_per_capacity, subsidy: in_unit_price}
  payment: {early_days: 30}
