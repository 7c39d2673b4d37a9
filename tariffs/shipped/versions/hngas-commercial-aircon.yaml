# Prices are in yen and include tax. Each `clause` is where the document gives the figure.
tariff: hngas-commercial-aircon
supplier: hngas
name: 業務用空調契約
document: 業務用空調契約定義書
effective_from: 2020-04-10
definition:
  tax_rate: 0.10
  districts:
    - {code: 45MJ, name: 45メガジュール地区, heat_value: 45}
  tables:
    - {basic: 880.00, unit_price: 110.82, clause: 別表2}
  basic_parts:
    - {quantity: capacity, price: 966.90, clause: 別表2(2)}
  # There is no `fuel` section: the constants are in the retail terms, so staff enter them or the adjustment.
  pricing:
    per_meter: true
    basic_clause: 別表1(2)
    adjustment_clause: 別表2(4)
    volume_clause: 別表1(3)
    total_clause: 別表1(1)
    tax_clause: 別表1(4)
  proration: {full_basic_on_closing: true, closing_clause: 6(3)}
  curtailment: {quantity: capacity, clause: 11}
  payment: {early_days: 30, grace_days: 10, late_percent: 3, own_delay_is_early: true, clause: 6(1)・6(4)}

  term:
    peak_months: [12, 1, 2, 3] # 2(8)
    renewal_clause: 4(3)
    capacity_clause: 2(3)
  conditions:
    - {kind: district, clause: 3}
    - {kind: equipment, description: 業務用の空調熱源機またはコージェネレーション, clause: 3(1)・3(2)}
    - {kind: meter_capacity, threshold: 90, clause: 3(1)}
    - {kind: multiple, threshold: 300, quantity: capacity, clause: 3(3)}
    - {kind: take_or_pay, threshold: 70, clause: 3(4)}
    - {kind: load_factor, threshold: 70, clause: 3(5)}
    - {kind: curtailment, clause: 3(6)}
  shortfalls:
    - kind: multiple
      threshold: 300
      quantity: capacity
      multiplier: 3
      at_least_take_or_pay: true
      limit_percent: 103
      overlaps: true
      clause: 7(1)
    - kind: load_factor
      threshold: 70
      multiplier: 3
      at_least_take_or_pay: true
      limit_percent: 103
      overlaps: true
      clause: 7(2)
    - {kind: take_or_pay, multiplier: 1, overlaps: true, clause: 7(3)}
  termination: {formula: basic, clause: 9(1), successor_test: fell, successor_clause: 9(2)}
  pipe_work: {tax: added, clause: 10}
