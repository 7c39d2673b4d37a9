# A fixed amount off for payers by direct debit.
# The figures are from home.tokyo-gas.co.jp/gas/ryokin/kouza.html, which shows this row alone.
# This is an example, not the supplier's present terms. Its date and payment terms are placeholders.
tariff: tokyo-table-b
supplier: tokyo
name: 口座振替割引のある料金
document: 入力例
effective_from: 2025-04-01
definition:
  tax_rate: 0.10
  tables:
    - {basic: 1056.00, unit_price: 130.46}
  lines:
    - {code: debit, name: 口座振替割引, kind: fixed, effect: deduct, price: 55, options: [debit]}
  pricing: {subsidy: in_unit_price}
  examples:
    - {end: 2025-06-15, usage: 30, adjustment: 0, early: 4969}
  payment: {early_days: 30}
