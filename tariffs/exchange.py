"""Importing and exporting tariff versions as YAML files."""

from django.db import transaction
from django.utils.translation import gettext as _

from office.access import Actor, require
from office.errors import Refused
from office.files.delimited import decode
from office.validation import validate
from tariffs import yaml_text
from tariffs.files import TariffFile
from tariffs.models import Supplier, Tariff, TariffVersion
from tariffs.publishing import save_draft

SHOWN_FAULTS = 20


def export_version(version: TariffVersion) -> str:
    tariff = version.tariff
    return yaml_text.write(
        TariffFile(
            tariff=tariff.code,
            supplier=tariff.supplier.code,
            name=tariff.name,
            document=tariff.document,
            is_general=tariff.is_general,
            effective_from=version.effective_from,
            definition=version.parsed,
        )
    )


@transaction.atomic
def import_version(content: bytes, *, actor: Actor, replace: bool = False) -> tuple[TariffVersion, bool]:
    """Saves the file as a draft, creating the tariff if it is new. Returns the version and whether anything changed."""
    require(actor, "tariffs.add_tariffversion")
    try:
        file = yaml_text.read(decode(content))
    except yaml_text.BadFile as error:
        raise Refused("\n".join(message.render(_) for message in error.messages[:SHOWN_FAULTS])) from error
    tariff = _tariff_of(file, actor)
    stored = tariff.versions.filter(effective_from=file.effective_from).first()
    if stored and stored.parsed == file.definition:
        return stored, False
    if stored and stored.is_published:
        raise Refused(
            _("%(version)s is published and differs from the file. Give the file a new date.") % {"version": stored}
        )
    if stored and not replace:
        raise Refused(_("There is already a draft from that date. Choose to replace it, or give the file a new date."))
    note = stored.note if stored else ""
    return save_draft(tariff, file.effective_from, file.definition, actor=actor, note=note, draft=stored), True


def _tariff_of(file: TariffFile, actor: Actor) -> Tariff:
    if not (supplier := Supplier.objects.filter(code=file.supplier).first()):
        known = ", ".join(Supplier.objects.values_list("code", flat=True))
        raise Refused(_("The supplier “%(code)s” is not one of: %(known)s.") % {"code": file.supplier, "known": known})
    if tariff := Tariff.objects.filter(code=file.tariff).first():
        if tariff.supplier != supplier:
            raise Refused(_("The tariff “%(code)s” belongs to another supplier.") % {"code": tariff.code})
        return tariff
    require(actor, "tariffs.add_tariff")
    tariff = Tariff(
        supplier=supplier, code=file.tariff, name=file.name, document=file.document, is_general=file.is_general
    )
    validate(tariff)
    tariff.save()
    return tariff
