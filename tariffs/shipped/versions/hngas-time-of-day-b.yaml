# Prices are in yen and include tax. Each `clause` is where the document gives the figure.
tariff: hngas-time-of-day-b
supplier: hngas
name: 時間帯別B契約（第二種）
document: 時間帯別B契約定義書
effective_from: 2020-04-10
definition:
  tax_rate: 0.10
  districts:
    - {code: 45MJ, name: 45メガジュール地区, heat_value: 45}
  tables:
    - {basic: 44000.00, unit_price: 91.19, clause: 別表2}
  basic_parts:
    - {quantity: max_hourly, price: 698.50, clause: 別表2(1)②}
    - {quantity: daytime, price: 6.53, clause: 別表2(2)①}
    - {quantity: night, price: 2.31, clause: 別表2(2)②}
  # There is no `fuel` section: the constants are in the retail terms, so staff enter them or the adjustment.
  pricing:
    per_meter: true
    basic_clause: 別表1(2)
    adjustment_clause: 別表2(4)
    volume_clause: 別表1(3)
    total_clause: 別表1(1)
    tax_clause: 別表1(4)
  proration: {full_basic_on_closing: true, closing_clause: 6(3)}
  curtailment: {quantity: max_hourly, clause: 12}
  payment: {early_days: 30, grace_days: 10, late_percent: 3, own_delay_is_early: true, clause: 6(1)・6(4)}

  term:
    peak_months: [12, 1, 2, 3] # 2(6)
    reading_day: 10 # 5
    renewal_clause: 4(3)
  conditions:
    - {kind: district, clause: 3}
    - {kind: max_hourly, threshold: 7, clause: 3(1)}
    - {kind: multiple, threshold: 600, quantity: max_hourly, clause: 3(2)}
    - {kind: monthly_average, threshold: 819, clause: 3(3)}
    - {kind: take_or_pay, threshold: 70, clause: 3(4)}
    - {kind: load_factor, threshold: 75, clause: 3(5)}
    - {kind: curtailment, clause: 3(6)}
  # Clause 7 adds tax to each of these, although the rates they are worked from already include it.
  shortfalls:
    - kind: multiple
      threshold: 600
      quantity: max_hourly
      multiplier: 3
      at_least_take_or_pay: true
      limit_percent: 103
      overlaps: true
      tax: added
      clause: 7(1)
    - kind: load_factor
      threshold: 75
      multiplier: 3
      at_least_take_or_pay: true
      limit_percent: 103
      overlaps: true
      tax: added
      clause: 7(2)
    - {kind: take_or_pay, multiplier: 1, tax: added, clause: 7(3)}
  excesses:
    - {kind: max_hourly, tolerance_percent: 105, multiplier: 1.1, tax: added, clause: 7(4), refund_clause: 9}
    - {kind: daytime, tolerance_percent: 105, multiplier: 1.1, overlaps: true, tax: added, clause: 7(5), refund_clause: 9}
  termination:
    formula: basic
    tax: included
    clause: 10(1)
    successor_test: changed
    successor_tax: added
    successor_clause: 10(2)
  pipe_work: {tax: added, clause: 11}
