# Prices before tax with four decimals. The subsidy comes off the unit price, without its tax.
# The figures are from mizgas.jp/customer003.
# Derived or assumed: the base prices.
# This is an example, not the supplier's present terms. Its date and payment terms are placeholders.
tariff: mizusawa-general
supplier: mizusawa
name: 税抜・小数4桁の料金
document: 入力例
effective_from: 2025-04-01
definition:
  tax_rate: 0.10
  tables:
    - {name: A, up_to: 15, basic: 700, unit_price: 193.3921}
    - {name: B, up_to: 162, basic: 900, unit_price: 180.6659}
    - {name: C, basic: 2910, unit_price: 168.2908}
  pricing: {before_tax: true, unit_price_places: 4, subsidy: in_unit_price}
  examples:
    - {end: 2025-06-15, usage: 20, adjustment_before_tax: 39.8180, subsidy: 15, early: 5539}
  payment: {early_days: 30}
