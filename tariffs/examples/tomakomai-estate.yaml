# Community gas: tenths of a m³, prices before tax, and an adjustment before tax.
# The figures are from tomagas.co.jp/price2/price12/.
# Derived or assumed: the base prices.
# This is an example, not the supplier's present terms. Its date and payment terms are placeholders.
tariff: tomakomai-estate
supplier: tomakomai
name: 団地ガス（0.1m³・税抜）
document: 入力例
effective_from: 2025-04-01
definition:
  tax_rate: 0.10
  tables:
    - {name: A, up_to: 8.0, basic: 1000, unit_price: 525.64}
    - {name: B, up_to: 30.0, basic: 1440, unit_price: 470.64}
    - {name: C, basic: 2850, unit_price: 423.64}
  pricing: {tenths: true, before_tax: true, adjustment_series: estate, subsidy: none}
  examples:
    - {end: 2025-06-15, usage: 2.8, adjustment_before_tax: 12.68, early: 2757}
  payment: {early_days: 30}
