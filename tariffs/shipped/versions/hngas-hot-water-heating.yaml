# Prices are in yen and include tax. Each `clause` is where the document gives the figure.
tariff: hngas-hot-water-heating
supplier: hngas
name: ガス温水暖房契約
document: ガス温水暖房契約定義書
effective_from: 2020-04-10
definition:
  tax_rate: 0.10
  districts:
    - {code: 45MJ, name: 45メガジュール地区, heat_value: 45}
    - {code: 62.8MJ, name: 62.8メガジュール地区, heat_value: 62.8}
  seasons:
    - {code: winter, name: 冬期, months: [12, 1, 2, 3, 4], clause: 別表第1の1(1)・別表第2の4}
    - {code: other, name: その他期, months: [5, 6, 7, 8, 9, 10, 11], clause: 別表第1の1(1)・別表第2の4}
  tables:
    # The 45MJ district has a set of tables for each season.
    - {district: 45MJ, season: winter, name: A, up_to: 20, basic: 612.78, unit_price: 163.39, clause: 別表第1の3(1)}
    - {district: 45MJ, season: winter, name: B, up_to: 81, basic: 1020.55, unit_price: 143.00, clause: 別表第1の3(2)}
    - {district: 45MJ, season: winter, name: C, up_to: 204, basic: 1837.41, unit_price: 132.92, clause: 別表第1の3(3)}
    - {district: 45MJ, season: winter, name: D, up_to: 511, basic: 4076.22, unit_price: 121.94, clause: 別表第1の3(4)}
    - {district: 45MJ, season: winter, name: E, basic: 7649.58, unit_price: 114.95, clause: 別表第1の3(5)}
    - {district: 45MJ, season: other, name: A, up_to: 20, basic: 738.63, unit_price: 195.91, clause: 別表第1の4(1)}
    - {district: 45MJ, season: other, name: B, up_to: 81, basic: 1202.87, unit_price: 172.70, clause: 別表第1の4(2)}
    - {district: 45MJ, season: other, name: C, up_to: 204, basic: 2228.52, unit_price: 160.03, clause: 別表第1の4(3)}
    - {district: 45MJ, season: other, name: D, up_to: 511, basic: 4908.65, unit_price: 146.89, clause: 別表第1の4(4)}
    - {district: 45MJ, season: other, name: E, basic: 9227.77, unit_price: 138.44, clause: 別表第1の4(5)}
    # The 62.8MJ district has one set, and a discount for each season.
    - {district: 62.8MJ, name: A, up_to: 13, basic: 957.00, unit_price: 264.22, clause: 別表第2の3(1)}
    - {district: 62.8MJ, name: B, up_to: 48, basic: 1463.00, unit_price: 225.30, clause: 別表第2の3(2)}
    - {district: 62.8MJ, name: C, basic: 3135.00, unit_price: 190.45, clause: 別表第2の3(3)}
  discounts:
    - {district: 62.8MJ, season: winter, percent: 20, clause: 別表第2の1・4}
    - {district: 62.8MJ, season: other, percent: 4, clause: 別表第2の1・4}
  # There is no `fuel` section: the constants are in the retail terms, so staff enter them or the adjustment.
  pricing:
    per_meter: true
    table_clause: 各別表の2
    adjustment_clause: 各料金表の③
    volume_clause: 各別表の1(3)
    total_clause: 別表第1の1(2)・別表第2の1(1)
    tax_clause: 各別表の1(4)
  payment: {early_days: 30, grace_days: 10, late_percent: 3, own_delay_is_early: true, clause: 4(1)・4(3)}

  term:
    start_clause: 3(3)①
    renewal_clause: 3(3)③
    reapplication_clause: 3(4)
    reapplication_covers_other_tariffs: true
    switching_clause: 3(5)
    arrears_clause: 3(6)
    notice_clause: 5(3)
    inspection_clause: 7
  conditions:
    - {kind: equipment, description: ガス温水暖房システムの使用, clause: 2(1)}
    - {kind: meter_capacity, threshold: 65, clause: 2(2)}
    - {kind: district, clause: 2(3)}
  back_billing: {clause: 6}
