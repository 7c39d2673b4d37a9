"""A seasonal plan leaves some usage months to the supplier's general tariff."""

from tariffs.engine.bill_inputs import OutOfSeason
from tariffs.engine.definition import Definition
from tariffs.engine.periods import Month


def out_of_season(name: str, definition: Definition, month: Month) -> OutOfSeason | None:
    """If so, the caller prices with the general tariff's versions and puts this into the inputs."""
    if not ((rule := definition.fallback) and definition.falls_back_in(month.month)):
        return None
    plan = OutOfSeason(tariff=name, clause=rule.clause, priced_by=rule.tariff)
    if rule.keeps_lines:
        return plan.model_copy(
            update={"lines": definition.all_lines, "tables": tuple(row for row in definition.tables if row.line)}
        )
    return plan


def district_under(definition: Definition, site_district: str) -> str:
    """The site's district under another tariff than its contract's, which may have no districts."""
    return definition.district_code(site_district) if definition.districts else ""
