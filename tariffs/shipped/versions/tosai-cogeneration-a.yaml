# Prices are in yen and include tax. Each `clause` is where the document gives the figure.
tariff: tosai-cogeneration-a
supplier: tosai
name: コージェネレーションシステムパッケージA
document: コージェネレーションシステムパッケージA契約定義書（北本・桶川地区）
effective_from: 2020-10-01
definition:
  tax_rate: 0.10 # 2(10)
  tables:
    - {basic: 27500.00, unit_price: 56.78, clause: 別表2}
  basic_parts:
    # 別表1(2) names a capacity here, but the hourly maximum is the only such quantity that the document defines.
    - {quantity: max_hourly, price: 574.25, clause: 別表2(2)}
  pricing:
    basic_clause: 別表1(2)
    adjustment_clause: 7(1)
    volume_clause: 別表1(1)
    total_clause: 別表1(1)
    tax_clause: 別表1(4)
  fuel: {base: 55080, coefficient: 0.076, lng_weight: 0.9771, lpg_weight: 0.0474, clause: 7}
  proration: {full_basic_on_closing: true, closing_clause: 6(3)}
  curtailment: {quantity: max_hourly, clause: 14}
  payment: {early_days: 30, late_percent: 3, clause: 6(1)}

  term:
    peak_months: [12, 1, 2, 3] # 2(7)
    renewal_clause: 4(3)
    reapplication_clause: 4(4)
    succession_clause: 9
  conditions:
    - {kind: equipment, description: コージェネレーションシステムの設置, clause: 3(1)}
    - {kind: rated_output, threshold: 5, clause: 3(2)}
    - {kind: max_hourly, threshold: 6, clause: 3(3)}
    - {kind: multiple, threshold: 800, quantity: max_hourly, clause: 3(4)}
    - {kind: take_or_pay, threshold: 70, clause: 3(5)}
    - {kind: load_factor, threshold: 70, clause: 3(6)}
    - {kind: curtailment, clause: 3(7)}
  shortfalls:
    - kind: multiple
      threshold: 800
      quantity: max_hourly
      multiplier: 3
      at_least_take_or_pay: true
      limit_percent: 103
      overlaps: true
      clause: 8(1)
    - kind: load_factor
      threshold: 70
      multiplier: 3
      at_least_take_or_pay: true
      limit_percent: 103
      overlaps: true
      clause: 8(2)
    - {kind: take_or_pay, multiplier: 1, clause: 8(3)}
  excesses:
    - {kind: max_hourly, tolerance_percent: 105, multiplier: 1.1, clause: 8(4), refund_clause: 11}
  termination: {formula: basic, clause: 12(1), successor_test: fell, successor_clause: 12(2)}
  pipe_work: {clause: 13}
