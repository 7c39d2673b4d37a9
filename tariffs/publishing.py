"""The life of a tariff version: drafted, edited, published, and then never changed."""

from datetime import date, timedelta
from itertools import pairwise

import yaml
from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from office import audit
from office.access import Actor, require
from office.errors import Refused
from office.local_dates import local
from office.models import OfficeSettings
from tariffs.engine.checks import meaningless_rules, wrong_examples
from tariffs.engine.definition import Definition, Version
from tariffs.engine.monthly_rules import RevisionRule
from tariffs.files import SHIPPED, shipped_suppliers, shipped_tax_rates, shipped_versions
from tariffs.hooks import version_published
from tariffs.models import Supplier, Tariff, TariffVersion, TaxRate

PUBLISHED = TariffVersion.State.PUBLISHED


class DateTaken(Refused):
    """The tariff has another version from that date."""


def _stored(definition: Definition) -> dict[str, object]:
    # With its defaults written out, so that a version means the same whatever later defaults are.
    return definition.model_dump(mode="json")


def _lock(tariff: Tariff) -> None:
    """Serialises changes to a tariff's versions, because each is checked against its neighbours."""
    Tariff.objects.select_for_update(no_key=True).order_by().get(pk=tariff.pk)


def _unchanged_draft(draft: TariffVersion, seen: str) -> TariffVersion:
    if not (stored := TariffVersion.objects.filter(pk=draft.pk).first()):
        raise Refused(_("The draft was deleted in the meantime."))
    if stored.is_published:
        raise Refused(_("%(version)s is published and cannot be changed.") % {"version": stored})
    if stored.fingerprint != (seen or draft.fingerprint):
        raise Refused(_("The draft was changed in the meantime. Look at it again."))
    return stored


@transaction.atomic
def save_draft(
    tariff: Tariff,
    effective_from: date,
    definition: Definition,
    *,
    actor: Actor,
    note: str = "",
    draft: TariffVersion | None = None,
    seen: str = "",
) -> TariffVersion:
    """A new draft, or new contents for `draft`. `seen` is its fingerprint when the editor began."""
    require(actor, "tariffs.change_tariffversion" if draft else "tariffs.add_tariffversion")
    _lock(tariff)
    version = _unchanged_draft(draft, seen) if draft else TariffVersion(tariff=tariff)
    if tariff.versions.filter(effective_from=effective_from).exclude(pk=version.pk).exists():
        raise DateTaken(_("The tariff already has a version from that date."))
    if not draft or (version.effective_from, version.parsed) != (effective_from, definition):
        version.effective_from, version.definition, version.entered_by = effective_from, _stored(definition), actor
    elif version.note == note:
        return version
    version.note = note
    _save(version, actor)
    return version


@transaction.atomic
def delete_draft(draft: TariffVersion, *, actor: Actor, seen: str = "") -> None:
    require(actor, "tariffs.delete_tariffversion")
    _lock(draft.tariff)
    version = _unchanged_draft(draft, seen)
    audit.record(actor, gettext_noop("Deleted a draft tariff version"), version)
    version.delete()


@transaction.atomic
def publish(draft: TariffVersion, *, actor: Actor, seen: str = "") -> TariffVersion:
    """Publish `draft` as the caller read it, or as it was when its fingerprint was `seen`."""
    require(actor, "tariffs.publish_tariffversion")
    _lock(draft.tariff)
    version = _unchanged_draft(draft, seen)
    if reasons := obstacles(version, actor):
        raise Refused(" ".join(reasons))
    version.state, version.published_by, version.published_at = PUBLISHED, actor, timezone.now()
    _save(version, actor)
    audit.record(actor, gettext_noop("Published a tariff version"), version)
    version_published.send(version)
    return version


def obstacles(draft: TariffVersion, actor: Actor) -> list[str]:
    """Why `actor` cannot publish `draft`."""
    reasons = []
    # No editor of the draft may publish it, or a colleague's small edit would let one publish one's own figures.
    if actor and OfficeSettings.load().second_person and draft.history.filter(entered_by=actor).exists():
        reasons.append(_("You edited this version, so a second person must publish it."))
    in_order = [each.parsed for each in (draft.previous(), draft, draft.following()) if each]
    splits = [(old, new) for old, new in pairwise(in_order) if new.revision.rule is RevisionRule.SPLIT]
    if any(old.tax_rate != new.tax_rate for old, new in splits):
        reasons.append(_("A bill has one tax rate, so a version that changes the rate cannot split a period by days."))
    if any(old.pricing.before_tax != new.pricing.before_tax for old, new in splits):
        reasons.append(_("A period cannot be split between prices before tax and prices with tax."))
    if any(old.falls_back_in(month) != new.falls_back_in(month) for old, new in splits for month in range(1, 13)):
        reasons.append(_("A version that changes the months of the general tariff cannot split a period by days."))
    if any(old.pricing.tenths != new.pricing.tenths for old, new in splits):
        reasons.append(_("A period cannot be split between whole m³ and tenths."))
    reasons += [why.render(_) for why in (*meaningless_rules(draft.parsed), *wrong_examples(with_previous(draft)))]
    if draft.parsed.fallback and draft.tariff.is_general:
        reasons.append(_("The general tariff cannot fall back to itself."))
    if (until := draft.parsed.revision.window_until) and until < draft.effective_from:
        reasons.append(_("The window for a first bill on the old version ends before this version starts."))
    return reasons


def with_previous(version: TariffVersion) -> list[Version]:
    """What its worked examples are priced with."""
    return [each.for_engine() for each in (version.previous(), version) if each]


def short_notice(version: TariffVersion, today: date) -> str:
    """A warning if publishing it today gives less notice than promised. Customers may have been told another way."""
    supplier = version.tariff.supplier
    if not supplier.notice_days or (version.effective_from - today).days >= supplier.notice_days:
        return ""
    message = _(
        "%(supplier)s promises %(days)s days' notice of a revision, and this version is in force from %(day)s. "
        "Check that customers were told by %(last_day)s."
    )
    last_day = version.effective_from - timedelta(days=supplier.notice_days)
    days = {"days": supplier.notice_days, "day": local(version.effective_from), "last_day": local(last_day)}
    return message % {"supplier": supplier, **days}


def _save(version: TariffVersion, actor: Actor) -> None:
    version._history_user = actor  # type: ignore[attr-defined]
    version.save()


@transaction.atomic
def install_shipped() -> int:
    """Add the shipped suppliers, tax rates and versions that are not there yet. Returns how many versions."""
    notice_days = yaml.safe_load((SHIPPED / "notice-days.yaml").read_text("utf-8"))
    suppliers = {
        code: Supplier.objects.get_or_create(code=code, defaults={"name": name, "notice_days": notice_days.get(code)})[
            0
        ]
        for code, name in shipped_suppliers().items()
    }
    for day, rate in shipped_tax_rates():
        TaxRate.objects.get_or_create(effective_from=day, defaults={"rate": rate})
    added = 0
    for file in shipped_versions():
        defaults = {"supplier": suppliers[file.supplier], "name": file.name, "document": file.document}
        tariff, _created = Tariff.objects.get_or_create(code=file.tariff, defaults=defaults)
        if not tariff.versions.filter(effective_from=file.effective_from).exists():
            publish(save_draft(tariff, file.effective_from, file.definition, actor=None), actor=None)
            added += 1
    return added
