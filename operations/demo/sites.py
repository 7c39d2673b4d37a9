"""The sample contracts, and what happens to each."""

import random
from dataclasses import dataclass, field
from datetime import date, timedelta
from decimal import Decimal

from tariffs.engine.periods import DAY, Month

TIME_OF_DAY, HEATING, AIRCON = "hngas-time-of-day-b", "hngas-hot-water-heating", "hngas-commercial-aircon"
YUGAWARA, COGENERATION = "yugawara-commercial", "tosai-cogeneration-a"
WITH_OPTIONS, ESTATE = "hngas-options-sample", "hngas-estate-sample"
MONTHS = 14
# A home's usage through the year, January first, in percent.
HEATING_SEASON = (190, 175, 150, 110, 75, 58, 48, 42, 48, 68, 105, 160)
SURNAMES = (
    "青木アオキ 石川イシカワ 上田ウエダ 遠藤エンドウ 岡田オカダ 加藤カトウ 木村キムラ "
    "工藤クドウ 小林コバヤシ 佐藤サトウ 髙橋タカハシ 宮﨑ミヤザキ 𠮷田ヨシダ 中村ナカムラ"
)
GIVEN_NAMES = "太郎タロウ 花子ハナコ 一郎イチロウ"


@dataclass(frozen=True)
class Calendar:
    """The latest readings are a few days old, whatever today is."""

    today: date

    @property
    def latest(self) -> Month:
        return Month.of(self.today - timedelta(5))

    @property
    def months(self) -> list[Month]:
        return (self.latest - (MONTHS - 1)).through(self.latest)

    @property
    def reading_day(self) -> int:
        return min((self.today - timedelta(5)).day, 28)

    @property
    def debit_day(self) -> int:
        """About a fortnight after the readings."""
        return (self.reading_day + 13) % 28 + 1

    def read_on(self, month: Month) -> date:
        return month.day(self.reading_day)

    @property
    def last_february(self) -> Month:
        return next(month for month in reversed(self.months[:-1]) if month.month == 2)


@dataclass
class Site:
    name: str
    kana: str
    tariff: str
    first: Month
    monthly: int
    district: str = ""
    method: str = "debit"
    quantities: dict[str, int] = field(default_factory=dict)
    # Actual usage as a percentage of the plan: for the whole time, and for single months.
    pace: int = 100
    unusual: dict[Month, int] = field(default_factory=dict)
    # The measured hourly maximum and daytime volume as a percentage of the contract's, in single months.
    peaks: dict[Month, int] = field(default_factory=dict)
    # The name of a scripted event, such as "move_out", and the month in which it happens.
    story: str = ""
    when: Month | None = None
    number: int = 0
    options: tuple[str, ...] = ()
    # Sites with the same billing group are one customer's.
    group: str = ""
    customer_no: str = ""

    @property
    def is_home(self) -> bool:
        return self.tariff in (HEATING, WITH_OPTIONS, ESTATE)

    @property
    def contract_no(self) -> str:
        return f"K{self.number:05d}"

    @property
    def meter_no(self) -> str:
        return f"M{self.number:07d}"

    def start(self, calendar: Calendar) -> date:
        return calendar.read_on(self.first - 1) + (timedelta(14) if self.story == "move_in" else DAY)

    def usage(self, month: Month) -> int | Decimal:
        season = HEATING_SEASON[month.month - 1] if self.is_home else 100
        wobble = random.Random(f"{self.number} {month}").randint(94, 106)
        tenths = 10 * self.monthly * season * self.unusual.get(month, self.pace) * wobble // 100**3
        return Decimal(tenths).scaleb(-1) if self.tariff == ESTATE else tenths // 10


def _homes(calendar: Calendar) -> list[Site]:
    chance, latest = random.Random(1), calendar.latest
    homes: list[Site] = []
    for given in GIVEN_NAMES.split():
        for surname in SURNAMES.split():
            district = "62.8MJ" if len(homes) % 4 == 3 else "45MJ"
            method = ("debit", "debit", "transfer", "debit", "slip", "debit", "card")[len(homes) % 7]
            name, kana = f"{surname[:2]} {given[:2]}（見本）", f"{surname[2:]} {given[2:]}"
            homes.append(Site(name, kana, HEATING, calendar.months[0], chance.randint(28, 62), district, method))
    stories = {
        0: ("no_funds", latest - 1),
        2: ("pays_late", latest - 3),
        5: ("unread", latest),
        7: ("estimate", latest),
        8: ("estimate", latest - 5),
        9: ("stops_paying", latest - 3),
        10: ("misread", latest - 3),
        12: ("exchange", latest - 1),
        14: ("removed_heating", latest - 2),
        15: ("move_out", latest),
        16: ("unknown_payer", latest - 1),
        17: ("move_in", latest),
        19: ("misread_unnoticed", latest - 2),
        23: ("falls_behind", latest - 2),
        25: ("pays_yesterday", latest - 1),
        27: ("unread", latest),
        30: ("pays_twice", latest - 1),
        32: ("ignores_bills", latest - 2),
        33: ("unread", latest),
    }
    for index, (story, when) in stories.items():
        homes[index].story, homes[index].when = story, when
    homes[17].first, homes[17].pace = latest, 55
    homes[21].unusual, homes[22].unusual = {latest: 480}, {latest: 0}
    return homes


def _businesses(calendar: Calendar) -> list[Site]:
    start, latest, february = calendar.months[0], calendar.latest, calendar.last_february
    winter = {month: 230 if month.month <= 3 else 62 for month in calendar.months}
    b = {"max_hourly": 20, "daytime": 2400, "take_or_pay": 33600}
    aircon, cogeneration = {"capacity": 100, "take_or_pay": 22000}, {"max_hourly": 40, "take_or_pay": 42000}
    inn = {"take_or_pay": 28800}
    return [
        Site("見本食品株式会社", "ミホンシヨクヒン(カ", TIME_OF_DAY, start, 4000, quantities=b),
        Site("見本リネン株式会社", "ミホンリネン(カ", TIME_OF_DAY, start, 4000, quantities=b, peaks={february: 122}),
        Site(
            "見本製菓株式会社",
            "ミホンセイカ(カ",
            TIME_OF_DAY,
            max(start, february - 3),
            4000,
            quantities=b,
            peaks={february: 130},
            story="unavoidable",
            when=february + 1,
        ),
        Site(
            "見本金属工業株式会社",
            "ミホンキンゾク(カ",
            TIME_OF_DAY,
            start,
            4000,
            quantities=b,
            story="gives_notice",
            when=latest - 6,
        ),
        Site(
            "見本鋳造株式会社",
            "ミホンチユウゾウ(カ",
            TIME_OF_DAY,
            latest - 6,
            4000,
            method="transfer",
            quantities=b,
            pace=58,
            story="asks_to_leave",
        ),
        Site("見本ビル管理株式会社", "ミホンビルカンリ(カ", AIRCON, start, 2600, quantities=aircon, pace=104),
        Site(
            "見本百貨店", "ミホンヒヤツカテン", AIRCON, latest - 11, 2600, method="transfer", quantities=aircon, pace=80
        ),
        Site("見本文化センター", "ミホンブンカセンター", AIRCON, latest - 7, 2600, quantities=aircon, pace=86),
        Site(
            "見本学園 第一学校",
            "ミホンガクエン",
            AIRCON,
            latest - 9,
            2600,
            method="transfer",
            quantities=aircon,
            pace=103,
            story="curtailed",
            when=latest - 1,
        ),
        Site("見本温泉旅館", "ミホンオンセンリヨカン", YUGAWARA, start, 3000, quantities=inn),
        Site(
            "見本海浜ホテル",
            "ミホンカイヒンホテル",
            YUGAWARA,
            start,
            3000,
            method="transfer",
            quantities=inn,
            unusual=winter,
        ),
        Site(
            "見本クリーニング店",
            "ミホンクリーニング",
            YUGAWARA,
            latest - 8,
            800,
            quantities={"take_or_pay": 7680},
            pace=66,
        ),
        Site("見本給食センター", "ミホンキユウシヨク", YUGAWARA, latest - 10, 6000, quantities={"take_or_pay": 57600}),
        Site("見本総合病院", "ミホンソウゴウビヨウイン", COGENERATION, start, 5000, quantities=cogeneration),
        Site(
            "見本スポーツ株式会社",
            "ミホンスポーツ(カ",
            COGENERATION,
            start,
            5000,
            method="transfer",
            quantities=cogeneration,
            pace=64,
        ),
        Site(
            "見本データ株式会社",
            "ミホンデータ(カ",
            COGENERATION,
            latest - 11,
            5000,
            quantities=cogeneration,
            peaks={february: 118},
        ),
        Site("見本福祉法人 あおぞら", "ミホンフクシ", COGENERATION, latest - 10, 5000, quantities=cogeneration),
        Site("見本温浴株式会社", "ミホンオンヨク(カ", COGENERATION, latest - 4, 5000, quantities=cogeneration, pace=97),
    ]


def _on_other_plans(calendar: Calendar) -> list[Site]:
    first = calendar.latest - 7
    estate = [
        Site(f"見本団地 {room}号室", f"ミホンダンチ {room}", ESTATE, first, monthly, method=method)
        for room, monthly, method in ((101, 4, "debit"), (102, 9, "slip"), (201, 24, "debit"))
    ]
    return [
        *estate,
        Site("松本 花子（見本）", "マツモト ハナコ", WITH_OPTIONS, first, 35, "45MJ", options=("dryer", "electricity")),
        Site("森田 太郎（見本）", "モリタ タロウ", WITH_OPTIONS, first, 22, "45MJ", options=("welcome",)),
        Site("山口 一郎（見本）", "ヤマグチ イチロウ", WITH_OPTIONS, first, 48, "45MJ", "slip", options=("dryer",)),
    ]


def _shops(calendar: Calendar) -> list[Site]:
    """The last is not read yet, so their invoice waits."""
    name, kana, first = "株式会社見本ベーカリー", "カ)ミホンベーカリー", calendar.latest - 3
    shops = [
        Site(name, kana, WITH_OPTIONS, first, monthly, "45MJ", "transfer", group="見本ベーカリー 全店")
        for monthly in (140, 95, 60)
    ]
    shops[-1].story, shops[-1].when = "unread", calendar.latest
    return shops


def cast(calendar: Calendar) -> list[Site]:
    sites = [*_homes(calendar), *_businesses(calendar), *_on_other_plans(calendar), *_shops(calendar)]
    customers: dict[object, str] = {}
    for number, site in enumerate(sites, 1):
        site.number, site.customer_no = number, customers.setdefault(site.group or number, f"C{number:05d}")
    return sites
