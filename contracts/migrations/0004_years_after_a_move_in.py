"""A business year no longer opens with the short period of a move-in on the 1st, so running years move by a month."""

from django.db import migrations

from tariffs.engine.periods import Month


def _has_business_year(contract):
    definitions = contract.tariff.versions.filter(state="published").values_list("definition", flat=True)
    return any(each.get(name) for each in definitions for name in ("shortfalls", "excesses", "termination"))


def move_years(apps, schema_editor):
    """A contract that has ended, or whose quantities were changed by agreement, keeps the years that it had."""
    Contract, AuditEntry = apps.get_model("contracts.Contract"), apps.get_model("office.AuditEntry")
    content_types = apps.get_model("contenttypes.ContentType").objects
    for contract in Contract.objects.filter(move_in=True, start_date__day=1, end_date=None, years__origin="start"):
        rows = list(contract.years.order_by("-first_month"))
        opened = Month.of(contract.start_date)
        changed = any(row.origin not in ("start", "renewal") for row in rows)
        if changed or rows[-1].first_month != opened or not _has_business_year(contract):
            continue
        for row in rows:
            row.first_month += 1
            row.save(update_fields=["first_month"])
        if contract.term_ends:
            contract.term_ends += 1
            contract.save(update_fields=["term_ends"])
        AuditEntry.objects.create(
            action="Moved the contract year past a move-in's short period",
            subject=contract.number,
            subject_type=content_types.get_or_create(app_label="contracts", model="contract")[0],
            subject_id=contract.pk,
            details={"before": {"first_month": str(opened)}, "after": {"first_month": str(opened + 1)}},
        )


class Migration(migrations.Migration):
    dependencies = [
        ("contenttypes", "0002_remove_content_type_name"),
        ("contracts", "0003_concessions"),
        ("office", "0001_initial"),
    ]
    operations = [migrations.RunPython(move_years, migrations.RunPython.noop)]
