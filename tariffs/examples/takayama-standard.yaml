# LP gas in blocks, tax included, with no adjustment.
# The figures are from takayama-lpg.com/gas1.html.
# This is an example, not the supplier's present terms. Its date and payment terms are placeholders.
tariff: takayama-standard
supplier: takayama
name: LPガス（段階料金・税込）
document: 入力例
effective_from: 2025-04-01
definition:
  tax_rate: 0.10
  tables:
    - {up_to: 20.9, basic: 2090, unit_price: 748}
    - {up_to: 40.9, basic: 0, unit_price: 737}
    - {up_to: 60.9, basic: 0, unit_price: 726}
    - {up_to: 80.9, basic: 0, unit_price: 715}
    - {basic: 0, unit_price: 704}
  pricing: {tenths: true, blocks: true, adjusted: false, subsidy: none}
  examples:
    - {end: 2025-06-15, usage: 25.0, early: 20744}
  payment: {early_days: 30}
