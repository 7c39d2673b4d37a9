# Usage is split by days, each volume charge is cut, and one basic charge is added.
# The figures are from a supplier's notice of 2016-10-01.
# This is an example, not the supplier's present terms. Its payment terms are placeholders.
tariff: revision-2016
supplier: sample
name: 日割で改定する料金（改定後）
document: 入力例
effective_from: 2016-10-01
definition:
  tax_rate: 0.08
  tables:
    - {name: A, up_to: 20, basic: 540.00, unit_price: 112.47}
    - {name: B, up_to: 100, basic: 822.85, unit_price: 98.32}
    - {name: C, up_to: 300, basic: 2034.51, unit_price: 86.20}
    - {name: D, basic: 5626.28, unit_price: 74.23}
  pricing: {volume_rounding: cut, subsidy: in_unit_price}
  revision: {rule: split, split_basic: new}
  payment: {early_days: 30}
