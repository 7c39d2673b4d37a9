# LP gas in blocks, with an adjustment of three decimals on every m³.
# The figures are from geyabuta.co.jp/price/standard.
# This is an example, not the supplier's present terms. Its date and payment terms are placeholders.
tariff: geyabuta-standard
supplier: geyabuta
name: LPガス（段階料金・税抜・原料費調整あり）
document: 入力例
effective_from: 2025-04-01
definition:
  tax_rate: 0.10
  tables:
    - {up_to: 5.0, basic: 1900, unit_price: 600}
    - {up_to: 15.0, basic: 0, unit_price: 405}
    - {up_to: 25.0, basic: 0, unit_price: 380}
    - {basic: 0, unit_price: 330}
  pricing: {tenths: true, blocks: true, before_tax: true, unit_price_places: 3, subsidy: none}
  examples:
    - {end: 2025-06-15, usage: 5.1, adjustment_before_tax: 166.870, early: 6370}
    - {end: 2025-06-15, usage: 14.0, adjustment_before_tax: 166.870, early: 11969}
  payment: {early_days: 30}
