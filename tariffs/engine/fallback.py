"""A seasonal plan leaves some usage months to the supplier's general tariff."""

from tariffs.engine.bill_inputs import OutOfSeason
from tariffs.engine.definition import Definition
from tariffs.engine.periods import Month


def out_of_season(name: str, definition: Definition, month: Month) -> OutOfSeason | None:
    """None unless the month falls to the general tariff. Then price with that tariff, with this in the inputs."""
    if definition.fallback and definition.falls_back_in(month.month):
        return OutOfSeason(tariff=name, clause=definition.fallback.clause)
    return None


def district_under(definition: Definition, site_district: str) -> str:
    """The site's district under another tariff than its contract's, which may have no districts."""
    return definition.district_code(site_district) if definition.districts else ""
