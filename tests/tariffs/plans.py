"""Sample plans of the kinds that other suppliers have. Their figures are made up."""

from datetime import date

from tariffs.files import TariffFile
from tests.tariffs.sample_tariffs import plain

FORMULA = {"base": 80_000, "coefficient": "0.081", "lng_weight": 1, "lpg_weight": 0}
DISCOUNT = {"name": "見本割引", "percent": 3, "rounding": "up", "cap": 500, "clause": "5"}
INTEREST = {"early_days": 30, "grace_days": 10, "late_percent": 0, "daily_interest_percent": "0.0274", "clause": "9"}
SUMMER = {"months": [5, 6, 7, 8, 9, 10, 11], "clause": "4(2)"}
PLANS = {
    "discount": plain(bill_discount=DISCOUNT),
    "seasonal": plain(fallback=SUMMER, tables=[{"basic": "2000", "unit_price": "120"}]),
    "before-tax": plain(pricing={"before_tax": True}, fuel=FORMULA),
    "four-decimals": plain(pricing={"unit_price_places": 4}, tables=[{"basic": "900", "unit_price": "150.1234"}]),
    "interest": plain(payment=INTEREST),
}


def file_of(code, definition=None, **more):
    header = {"supplier": "hngas", "name": f"見本 {code}", "document": "", "effective_from": date(2025, 1, 1)}
    return TariffFile(tariff=code, definition=definition or PLANS[code], **header | more)
