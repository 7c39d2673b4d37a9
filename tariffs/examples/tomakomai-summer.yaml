# A summer plan with a flow charge, and no bill at 0 m³. Other months go to another plan.
# The figures are from tomagas.co.jp/price/price07/.
# Derived or assumed: that the other plan is the general tariff.
# This is an example, not the supplier's present terms. Its date and payment terms are placeholders.
tariff: tomakomai-summer
supplier: tomakomai
name: 夏期のみの料金（0m³は請求なし）
document: 入力例
effective_from: 2025-04-01
definition:
  tax_rate: 0.10
  tables:
    - {basic: 3500, unit_price: 62.77}
  basic_parts:
    - {quantity: capacity, price: 1074}
  fallback: {months: [11, 12, 1, 2, 3, 4, 5]}
  pricing: {before_tax: true, no_bill_at_zero_usage: true, subsidy: in_unit_price}
  payment: {early_days: 30}
