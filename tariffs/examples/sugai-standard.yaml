# LP gas in blocks. The tax is rounded half up, and an equipment charge of 0 is printed.
# The figures are from sugai-gas.com/lpgas_price.html.
# Derived or assumed: the rounding of the tax.
# This is an example, not the supplier's present terms. Its date and payment terms are placeholders.
tariff: sugai-standard
supplier: sugai
name: LPガス（三部料金・消費税四捨五入）
document: 入力例
effective_from: 2025-04-01
definition:
  tax_rate: 0.10
  tables:
    - {up_to: 10.0, basic: 2000, unit_price: 674}
    - {up_to: 20.0, basic: 0, unit_price: 664}
    - {up_to: 30.0, basic: 0, unit_price: 654}
    - {basic: 0, unit_price: 644}
  lines:
    - {code: equipment, name: 設備料金, kind: fixed, effect: add, price: 0}
  pricing: {tenths: true, blocks: true, before_tax: true, tax_rounding: half_up, adjusted: false, subsidy: none}
  examples:
    - {end: 2025-06-15, usage: 12.0, early: 11075}
  payment: {early_days: 30}
