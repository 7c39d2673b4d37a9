# The version before a revision that splits a period.
# The figures are from a supplier's notice of 2016-10-01.
# This is an example, not the supplier's present terms. Its date and payment terms are placeholders.
tariff: revision-2016
supplier: sample
name: 日割で改定する料金（改定前）
document: 入力例
effective_from: 2016-04-01
definition:
  tax_rate: 0.08
  tables:
    - {name: A, up_to: 20, basic: 540.00, unit_price: 113.04}
    - {name: B, up_to: 100, basic: 822.85, unit_price: 98.89}
    - {name: C, up_to: 300, basic: 2034.51, unit_price: 86.77}
    - {name: D, basic: 5626.28, unit_price: 74.80}
  pricing: {volume_rounding: cut, subsidy: in_unit_price}
  payment: {early_days: 30}
