"""The sample bill beside a version's form. It prices the form as it stands, and stores nothing."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from typing import Any

from django.http import QueryDict
from django.utils import timezone
from django.utils.translation import gettext as _
from pydantic import ValidationError

from office.admin.blocks import Block, Notice, Table, figure, yen
from tariffs.admin.version_blocks import worked_examples
from tariffs.admin.version_form import RowForm, VersionForm
from tariffs.engine.bill import Bill
from tariffs.engine.checks import meaningless_rules, price_example
from tariffs.engine.definition import Definition, Version
from tariffs.engine.errors import CannotPrice, Cause
from tariffs.engine.line_rules import Example
from tariffs.engine.text import show
from tariffs.engine.volume import Line
from tariffs.faults import faults
from tariffs.models import Tariff, TariffVersion
from tariffs.outline import section_named

USUAL_USAGE = 30


class SampleForm(RowForm):
    """A worked example without its answer."""

    def __init__(self, data: QueryDict | None) -> None:
        section = section_named("examples")
        entries = tuple(entry for entry in section.entries if entry.name not in ("name", "early"))
        super().__init__(replace(section, entries=entries), "sample", data)
        self.initial = {"end": timezone.localdate(), "usage": USUAL_USAGE}

    def example(self, definition: Definition) -> Example | None:
        if not self.is_valid():
            return None
        values = self.values() | {"early": 0}
        if values["adjustment"] is None and values["adjustment_before_tax"] is None:
            values["adjustment_before_tax" if definition.pricing.before_tax else "adjustment"] = 0
        if definition.districts and not values["district"]:
            values["district"] = definition.districts[0].code
        try:
            return Example.model_validate(values)
        except ValidationError as error:
            for place, message in faults(error):
                self.add_error(str(place[0]) if place else None, message.render(_))
            return None


def priced(tariff: Tariff, data: QueryDict) -> dict[str, Any]:
    """The context of `sample_bill.html`."""
    form, sample = VersionForm(data), SampleForm(data)
    form.full_clean()
    if not (definition := form.cleaned_data.get("definition")):
        found = [*form.unplaced, *(fault for part in form.faulty_parts() for fault in part.faults())]
        return {"blocks": [Notice(_("To see the bill, complete these"), found, "warning")]}
    day = form.cleaned_data.get("effective_from", date.min)
    previous = TariffVersion(tariff=tariff, effective_from=day).previous()
    versions = [*([previous.for_engine()] if previous else []), Version(0, day, definition)]
    checks = list(worked_examples(versions, brief=True))
    if reasons := [why.render(_) for why in meaningless_rules(definition)]:
        checks.append(Notice(_("You cannot publish this draft"), reasons, "bad"))
    if not (example := sample.example(definition)):
        return {"blocks": [Notice(_("Cannot be priced"), list(sample.faults()), "warning"), *checks]}
    try:
        bill = price_example(example, versions)
    except CannotPrice as error:
        notice = Notice(_("Cannot be priced"), [error.message.render(_)], "warning")
        return {"blocks": [notice, *checks], "needs_contract": error.cause in (Cause.QUANTITIES, Cause.CONTRACT)}
    # A regular month is priced without the version's date.
    steps = [step.describe(_) for step in bill.steps if step.value != date.min]
    return {"blocks": [*_breakdown(bill, example.district), *checks], "steps": steps}


def _breakdown(bill: Bill, district: str) -> Iterator[Block]:
    def rows(lines: list[Line]) -> list[tuple[str, str]]:
        return [(line.label.render(_), figure(show(line.amount))) for line in lines]

    columns = [_("item"), _("yen")]
    if bill.waived:
        yield Notice(_("no bill when no gas is used"))
    else:
        title = district and ": ".join((_("district"), district))
        yield Table(title, columns, rows(bill.lines), [_("Early price"), yen(bill.early)])
    if bill.shown_only:
        yield Table(_("Shown, but not added"), columns, rows(bill.shown_only))
