# Prices are in yen and include tax. Each `clause` is where the document gives the figure.
tariff: yugawara-commercial
supplier: yugawara
name: 業務用契約
document: 業務用契約（選択約款）
effective_from: 2019-10-01
definition:
  tax_rate: 0.10
  tables:
    - {name: A, up_to: 1000, basic: 11000.00, unit_price: 154.59, clause: 別表2(2)}
    - {name: B, up_to: 5000, basic: 23100.00, unit_price: 142.49, clause: 別表2(3)}
    - {name: C, basic: 46198.90, unit_price: 137.88, clause: 別表2(4)}
  pricing:
    table_clause: 別表2(1)
    adjustment_clause: 8(1)
    volume_clause: 別表1(2)
    total_clause: 別表1(1)
    tax_clause: 3(8)
  fuel: {base: 78640, coefficient: 0.083, lng_weight: 0.982, lpg_weight: 0.0195, cap: 125820, clause: 8}
  proration: {full_basic_on_closing: true, closing_clause: 7(3)}
  payment: {early_days: 20, late_percent: 3, clause: 7(1)}

  term:
    peak_months: [1, 2, 3] # 3(6)
    renewal_clause: 5(3)
    succession_clause: 10
  conditions:
    - {kind: annual_volume, threshold: 5000, clause: 4(1)}
    - {kind: take_or_pay, threshold: 80, clause: 4(2)}
    - {kind: load_factor, threshold: 60, clause: 4(3)}
    - {kind: curtailment, clause: 4(4)}
  # Both are due when both arise.
  shortfalls:
    - {kind: load_factor, threshold: 60, multiplier: 1, limit_percent: 103, clause: 9(1)}
    - {kind: take_or_pay, multiplier: 2, clause: 9(2)}
  termination: {formula: take_or_pay, clause: 12}
  pipe_work: {clause: 13}
