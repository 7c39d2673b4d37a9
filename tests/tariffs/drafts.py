"""Drafts of the shipped three-table tariff, for tests to work on."""

from datetime import date

from tariffs.engine.definition import Definition
from tariffs.models import TariffVersion
from tariffs.publishing import save_draft

REVISED = date(2090, 4, 1)


def shipped(code="yugawara-commercial"):
    return TariffVersion.objects.filter(tariff__code=code).earliest("effective_from")


def revised(price="160.00", **changes):
    values = shipped().definition | changes
    values["tables"][0]["unit_price"] = price
    return Definition.model_validate(values)


def make_draft(actor=None, day=REVISED, **changes):
    return save_draft(shipped().tariff, day, revised(**changes), actor=actor)


def edit(draft, actor=None, note="", **changes):
    return save_draft(draft.tariff, draft.effective_from, revised(**changes), actor=actor, note=note, draft=draft)
