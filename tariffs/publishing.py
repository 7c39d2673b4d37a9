"""The life of a tariff version: drafted, edited, published, and then never changed."""

from datetime import date

from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from office import audit
from office.access import Actor, require
from office.errors import Refused
from office.models import OfficeSettings
from tariffs.engine.definition import Definition
from tariffs.engine.monthly_rules import RevisionRule
from tariffs.files import shipped_suppliers, shipped_tax_rates, shipped_versions
from tariffs.models import Supplier, Tariff, TariffVersion, TaxRate

PUBLISHED = TariffVersion.State.PUBLISHED


def _stored(definition: Definition) -> dict[str, object]:
    # With its defaults written out, so that a version means the same whatever later defaults are.
    return definition.model_dump(mode="json")


def _locked_draft(version: TariffVersion) -> TariffVersion:
    locked = TariffVersion.objects.select_for_update().order_by().get(pk=version.pk)
    if locked.state == PUBLISHED:
        raise Refused(_("%(version)s is published and cannot be changed.") % {"version": locked})
    return locked


@transaction.atomic
def save_draft(
    tariff: Tariff,
    effective_from: date,
    definition: Definition,
    *,
    actor: Actor,
    note: str = "",
    draft: TariffVersion | None = None,
) -> TariffVersion:
    """A new draft, or new contents for `draft`."""
    require(actor, "tariffs.change_tariffversion" if draft else "tariffs.add_tariffversion")
    version = _locked_draft(draft) if draft else TariffVersion(tariff=tariff)
    if tariff.versions.filter(effective_from=effective_from).exclude(pk=version.pk).exists():
        raise Refused(_("The tariff already has a version from that date."))
    version.effective_from, version.definition, version.note = effective_from, _stored(definition), note
    version.entered_by = actor
    version.save()
    return version


@transaction.atomic
def publish(draft: TariffVersion, *, actor: Actor) -> TariffVersion:
    """Publish `draft` as the caller read it."""
    require(actor, "tariffs.publish_tariffversion")
    version = _locked_draft(draft)
    if (version.definition, version.effective_from) != (draft.definition, draft.effective_from):
        raise Refused(_("The draft was changed in the meantime. Look at it again."))
    if actor and version.entered_by_id == actor.pk and OfficeSettings.load().second_person:
        raise Refused(_("You edited this version, so a second person must publish it."))
    _check_against_neighbours(version)
    version.state, version.published_by, version.published_at = PUBLISHED, actor, timezone.now()
    version.save()
    audit.record(actor, gettext_noop("Published a tariff version"), version)
    return version


def _check_against_neighbours(version: TariffVersion) -> None:
    definition = version.parsed
    published = version.tariff.versions.filter(state=PUBLISHED)
    previous = published.filter(effective_from__lt=version.effective_from).order_by("-effective_from").first()
    if previous and definition.revision.rule is RevisionRule.SPLIT and previous.parsed.tax_rate != definition.tax_rate:
        raise Refused(_("A bill has one tax rate, so a version that changes the rate cannot split a period by days."))
    if (until := definition.revision.window_until) and until < version.effective_from:
        raise Refused(_("The window for a first bill on the old version ends before this version starts."))


@transaction.atomic
def install_shipped() -> int:
    """Add the shipped suppliers, tax rates and versions that are not there yet. Returns how many versions."""
    suppliers = {
        code: Supplier.objects.get_or_create(code=code, defaults={"name": name})[0]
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
