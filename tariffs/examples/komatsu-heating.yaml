# Two options, with a line for each and one for the pair, under one cap.
# The figures are from komatsu-gas.lolipop.jp/price/?p=1233.
# Derived or assumed: that the discount is of the cut sum, and is cut.
# This is an example, not the supplier's present terms. Its date and payment terms are placeholders.
tariff: komatsu-heating
supplier: komatsu
name: 機器割引を選べる暖房料金
document: 入力例
effective_from: 2019-04-01
definition:
  tax_rate: 0.08
  tables:
    - {name: A, up_to: 36, basic: 2332.80, unit_price: 157.05}
    - {name: B, basic: 4029.91, unit_price: 110.38}
  options:
    - {code: dryer, name: 乾燥機割引}
    - {code: floor, name: 床暖房割引}
  lines:
    - {code: dryer, name: 乾燥機割引, kind: percent, effect: deduct, percent: 5, rounding: cut, cap: 3240, none_at_zero_usage: true,
       options: [dryer], without_options: [floor]}
    - {code: floor, name: 床暖房割引, kind: percent, effect: deduct, percent: 5, rounding: cut, cap: 3240, none_at_zero_usage: true,
       options: [floor], without_options: [dryer]}
    - {code: both, name: 乾燥機・床暖房割引, kind: percent, effect: deduct, percent: 10, rounding: cut, cap: 3240, none_at_zero_usage: true,
       options: [dryer, floor]}
  pricing: {subsidy: in_unit_price}
  payment: {early_days: 30}
