"""Sample sheets to print, and the text of a PDF's pages."""

import io
from dataclasses import replace
from datetime import date

from pypdf import PdfReader

from billing.documents.pdf.page import Bar, Deadline, Grid, MeterRow, Party, Row, Sheet, TaxRow, Working

USAGE = (44, 61, 78, 74, 63, 48, 37, None, 21, 18, 20, 31, 47)
HOME = Sheet(
    title="ガス料金請求書",
    number="2026-0001234",
    issued_on=date(2026, 11, 12),
    issuer=Party(
        name="見本ガス株式会社",
        postal_code="100-0000",
        address="東京都見本区見本町一丁目2番3号",
        phone="03-0000-0000",
        registration_no="T0000000000000",
    ),
    recipient=Party(
        name="見本 花子", postal_code="2700000", address="千葉県見本市見本台4-5-6 見本ハイツ201", honorific="様"
    ),
    subject="2026年11月分 ガス料金（都市ガス）",
    total=8_162,
    facts=(
        ("お客さま番号", "C-0001234"),
        ("ご契約番号", "K-0005678"),
        ("ご契約種別", "家庭用ガス温水暖房契約"),
        ("ご使用場所", "千葉県見本市見本台4-5-6 見本ハイツ201"),
        ("ご使用期間", "2026年10月11日～11月10日（31日間）"),
        ("ご使用量", "47 m³"),
        ("適用料金表", "料金表B（その他期）"),
        ("単位料金", "163.39円/m³"),
    ),
    meters=(MeterRow(number="M-204518", previous="1,234", current="1,281", usage="47"),),
    rows=(
        Row(label="基本料金", amount="1,305.70"),
        Row(label="従量料金", detail="163.39円 × 47 m³", amount="7,679.33"),
        Row(label="政府の支援による値引き", detail="17.50円 × 47 m³", amount="▲822.50"),
    ),
    taxes=(TaxRow(label="10%対象", total=8_162, tax=742),),
    deadlines=(
        Deadline(label="早収料金", amount=8_162, tax=742, when="2026年12月10日まで"),
        Deadline(label="遅収料金", amount=8_406, tax=764, when="2026年12月21日以降"),
    ),
    payment=("口座振替", "2026年11月27日にご指定の口座から振り替えます。", "見本銀行 見本支店 普通 ****567"),
    notes=("早収期限を過ぎますと遅収料金となり、差額は次回の料金に加算します。", "単位料金は原料費調整額を含みます。"),
    chart=tuple(
        Bar(label=str((10 + n) % 12 + 1), year={0: "2025", 2: "2026"}.get(n, ""), value=value)
        for n, value in enumerate(USAGE)
    ),
)
BUSINESS = replace(
    HOME,
    recipient=replace(HOME.recipient, name="見本食品工業株式会社 第二工場 経理部", honorific="御中"),
    total=12_345_678,
    meters=(
        MeterRow(number="M-900001", previous="1,204,500", current="1,254,500", usage="50,000", note="取替"),
        MeterRow(number="M-900002", previous="0", current="62,480", usage="62,480"),
    ),
    rows=tuple(
        Row(label=label, detail="1,234.56円 × 112,480 m³", amount="10,234,567.80")
        for label in (
            *("定額基本料金", "流量基本料金", "昼間基本料金", "夜間基本料金", "従量料金", "原料費調整額"),
            *("供給制限による割引", "政府の支援による値引き", "前回の遅収加算額（2026年10月分）"),
        )
    ),
    taxes=(TaxRow(label="10%対象", total=12_345_678, tax=1_122_334),),
    chart=tuple(replace(bar, value=bar.value and bar.value * 2_393) for bar in HOME.chart),
)
HUGE = 999_888_777_666
LONG_PARTY = replace(HOME.issuer, name=("見本名称" * 30)[:119] + "終", address=("見本住所" * 50)[:199] + "了")
EXTREME = replace(
    HOME,
    issuer=LONG_PARTY,
    recipient=replace(LONG_PARTY, honorific="御中"),
    total=HUGE,
    facts=tuple((label, LONG_PARTY.address if label == "ご使用場所" else value) for label, value in HOME.facts),
    meters=tuple(
        MeterRow(number=f"M-9000{n:02}", previous="88,888,888", current="99,999,999", usage="11,111,111", note="取替")
        for n in range(12)
    ),
    rows=tuple(
        Row(label=f"見本の料金その{n:02}", detail="163.39円 × 11,111,111 m³", amount=f"▲999,888,777,6{n:02}.00")
        for n in range(30)
    ),
    taxes=(TaxRow(label="10%対象", total=HUGE, tax=HUGE // 11), TaxRow(label="対象外", total=HUGE, tax=0)),
    deadlines=tuple(replace(deadline, amount=HUGE, tax=HUGE // 11) for deadline in HOME.deadlines),
    mark="プレビュー（未承認）",
)
WORKING = Working(
    heading="契約年間引取量未達補償料",
    rows=(
        Row(label="未達量（第9条(1)）", detail="840,000 m³ − 790,000 m³", amount="50,000 m³"),
        Row(
            label="平均単位料金（第9条(2)）",
            detail="各月の契約月別使用量に各月の単位料金を乗じた合計 118,140,000円 ÷ 契約年間使用量 1,200,000 m³",
            amount="98.45円/m³",
        ),
        Row(label="補償料（第9条）", detail="50,000 m³ × 98.45円（1円未満切り捨て）", amount="4,922,500円"),
    ),
    note="複数の補償料に該当するときは、最も高いものを申し受けます。",
)
COMPENSATION = replace(
    HOME,
    title="補償料請求書",
    recipient=BUSINESS.recipient,
    subject="2025年5月～2026年4月 契約年度の補償料",
    total=4_922_500,
    facts=HOME.facts[:4],
    meters=(),
    chart=(),
    deadlines=(),
    notes=(),
    rows=(Row(label="契約年間引取量未達補償料", amount="4,922,500"),),
    taxes=(TaxRow(label="10%対象", total=4_922_500, tax=447_500),),
    grids=(
        Grid(
            heading="月別のご使用実績",
            columns=("使用月", "契約量（m³）", "実績（m³）", "最大（m³/h）", "昼間（m³）", "単位料金", "料金（円）"),
            rows=tuple(
                (f"2025年{n}月", "100,000", "65,833", "310", "48,200", "98.45", "6,481,258") for n in range(1, 13)
            ),
            footer=("合計", "1,200,000", "790,000", "", "578,400", "", "77,775,096"),
        ),
    ),
    workings=(WORKING, WORKING),
)
CREDIT = replace(
    COMPENSATION,
    title="適格返還請求書",
    subject="2026年11月分 ガス料金の返還（請求書 2026-0001200）",
    total_label="ご返金額",
    total=-8_162,
    rows=(Row(label="ガス料金の取消", detail="検針値の訂正", amount="▲8,162"),),
    taxes=(TaxRow(label="10%対象", total=-8_162, tax=-742),),
    payment=("次回のガス料金に充当します",),
    grids=(),
    workings=(),
    mark="見本",
)
REMINDER = Sheet(
    title="督促状",
    number="R-2027-000012",
    issued_on=date(2027, 1, 12),
    issuer=HOME.issuer,
    recipient=HOME.recipient,
    subject="ガス料金のお支払いのお願い",
    letter=(
        "日頃より当社のガスをご利用いただき、ありがとうございます。",
        "下記のガス料金につきまして、本日までにご入金を確認できておりません。"
        "お手数ですが、2027年1月26日までにお支払いくださいますようお願いいたします。",
    ),
    total_label="未払いの金額",
    total=18_402,
    facts=HOME.facts[:4],
    facts_heading="対象のご契約",
    rows=(
        Row(label="2026年10月分", detail="No. 2026-0001100", amount="10,240"),
        Row(label="2026年11月分", detail="No. 2026-0001234", amount="8,162"),
    ),
    rows_heading="未払いのご請求（円）",
    taxes=(),
    payment=("コンビニエンスストア", "この用紙をレジにお持ちください。"),
    barcode="91912345012345678901234567890101033101230003",
    notes=("行き違いでお支払い済みの場合は、ご容赦ください。",),
)


def addressed_to(name):
    return replace(CREDIT, recipient=replace(HOME.recipient, name=name))


def squeeze(text):
    return "".join(text.split())


def pages(pdf):
    return [squeeze(page.extract_text()) for page in PdfReader(io.BytesIO(pdf)).pages]
