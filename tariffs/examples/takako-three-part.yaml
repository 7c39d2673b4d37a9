# LP gas in three parts: basic, volume and equipment.
# The figures are from takako-trust.co.jp/gas-price.
# This is an example, not the supplier's present terms. Its date and payment terms are placeholders.
tariff: takako-three-part
supplier: takako
name: LPガス（三部料金・設備料金あり）
document: 入力例
effective_from: 2019-04-01
definition:
  tax_rate: 0.08
  tables:
    - {up_to: 10.0, basic: 1450, unit_price: 520}
    - {basic: 0, unit_price: 400}
  lines:
    - {code: equipment, name: 設備料金, kind: fixed, effect: add, price: 650}
  pricing: {tenths: true, blocks: true, before_tax: true, adjusted: false, subsidy: none}
  examples:
    - {end: 2019-06-15, usage: 15.0, early: 10044}
  payment: {early_days: 30}
