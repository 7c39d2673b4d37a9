"""What a new installation has to do before its first invoice."""

from collections.abc import Iterator
from typing import Any

from django.contrib.auth.models import User
from django.utils.translation import gettext as _

from billing.models import Charge, Invoice, Run
from contracts.models import Contract, Reading
from office import roles
from office.admin.blocks import Table, admin_url, badge, link
from office.models import OfficeSettings
from tariffs.models import Adjustment, FuelPrice, Supplier


def first_steps(user: Any) -> Iterator[Table]:
    if Invoice.objects.exists():
        return
    has_approver = User.objects.filter(groups__name=roles.APPROVER).exists() or not OfficeSettings.load().second_person
    steps = (
        (
            has_approver,
            link(admin_url(User), _("Add your staff")) if user.has_perm("auth.view_user") else _("Add your staff"),
            _("A clerk enters, and an approver approves. A one-person office turns that off in the office settings."),
        ),
        (
            any(supplier.can_invoice for supplier in Supplier.objects.all()),
            link(admin_url(Supplier), _("Complete your supplier")),
            _("Invoices need the supplier's registration number and address."),
        ),
        (
            Contract.objects.exists(),
            link(admin_url(Contract), _("Bring in your contracts")),
            _("One file makes the customers, supply points, meters and contracts. The import has a template."),
        ),
        (
            FuelPrice.objects.exists() or Adjustment.objects.exists(),
            link(admin_url(FuelPrice), _("Enter the month's prices")),
            _("Fuel prices, or the adjustment that the supplier published. This page names any that are missing."),
        ),
        (
            Reading.objects.exists(),
            link(admin_url(Reading), _("Enter the readings")),
            _("Import a file, or type a round."),
        ),
        (
            Charge.objects.exists(),
            link(admin_url(Run), _("Draft the charges")),
            _("It happens by itself each morning, or now if you start a run."),
        ),
        (
            False,
            link(admin_url(Charge, state="draft"), _("Review and approve")),
            _("Approval issues the invoices."),
        ),
    )
    rows = [(badge(_("Done"), "good") if done else badge(_("To do"), "warning"), *rest) for done, *rest in steps]
    yield Table(_("First steps"), ["", _("Step"), ""], rows)
