"""What a new office has to do before its first invoice, and where."""

from typing import Any, NamedTuple

from django.urls import reverse
from django.utils.translation import gettext as _

from billing.models import Charge, Run
from billing.models.charges import OPEN, State
from contracts.models import Contract, Reading
from office.admin.blocks import admin_url
from tariffs.models import Supplier, Tariff, TariffVersion


class Step(NamedTuple):
    done: bool
    title: str
    advice: str
    permission: str
    # Blank until the steps before it allow it.
    url: str

    def is_open_to(self, user: Any) -> bool:
        return bool(self.url and user.has_perm(self.permission))


def steps() -> list[Step]:
    company = Supplier.objects.exclude(registration_no="").exclude(address="").order_by("pk").first()
    versions = TariffVersion.objects.filter(tariff__is_general=True, tariff__supplier__in=Supplier.in_use())
    version = versions.filter(state=TariffVersion.State.PUBLISHED).first() or versions.first()
    general = version.tariff if version and version.is_published else None
    has_contracts = Contract.objects.exists()
    drafts = list(Charge.objects.filter(state__in=OPEN)[:2])
    alone = drafts[0] if len(drafts) == 1 and drafts[0].state == State.DRAFT else None
    # The page for a first household drafts its bill too.
    to_draft = not drafts and Reading.objects.exclude(kind=Reading.Kind.OPENING).exists()
    run = Step(
        False,
        _("Start a run"),
        _("It happens by itself each morning, or now if you start a run."),
        "billing.add_run",
        admin_url(Run, "start"),
    )
    return [
        Step(
            bool(company),
            _("Name your company"),
            _("Invoices need the supplier's registration number and address."),
            "tariffs.add_supplier",
            admin_url(company) if company else admin_url(Supplier, "company"),
        ),
        Step(
            bool(version),
            _("Enter the general tariff"),
            _("Copy its rate tables from your retail terms (小売約款)."),
            "tariffs.add_tariff",
            admin_url(version) if version else admin_url(company, "general_tariff") if company else "",
        ),
        Step(
            bool(general),
            _("Publish the general tariff"),
            _("Check it against the document. It prices nothing until then."),
            "tariffs.publish_tariffversion",
            admin_url(version, "publish_first") if version and not general else "",
        ),
        Step(
            bool(drafts) or to_draft,
            _("Enter the readings") if has_contracts else _("Enter a first household"),
            _("A bill needs two readings, and the month's adjustment that your company published."),
            "contracts.add_reading",
            reverse("admin:contracts_reading_rounds") if has_contracts else _first_bill_url(general),
        ),
        *([run] if to_draft else []),
        Step(
            False,
            _("Review and approve"),
            _("Approval issues the invoices."),
            "billing.approve_charge",
            admin_url(alone) if alone else admin_url(Charge) if drafts else "",
        ),
    ]


def _first_bill_url(general: Tariff | None) -> str:
    return admin_url(general, "first_bill") if general else ""


def next_url(user: Any) -> str:
    """The next step's page. If that is somebody else's to do, the dashboard."""
    step = next(each for each in steps() if not each.done)
    return step.url if step.is_open_to(user) else reverse("admin:index")
