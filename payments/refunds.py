"""Refunds that one person asks for, another grants, and the office then pays out."""

import unicodedata
from collections.abc import Mapping
from datetime import date

from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import QuerySet, Sum
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from billing.invoices.issuing import lock_customers
from contracts.models import Customer
from contracts.models.contracts import NOT_KANA
from office import audit
from office.access import Actor, require, require_reason
from office.errors import Refused
from office.local_dates import local
from office.models import OfficeSettings
from payments.accounts import balances
from payments.holds import short_note
from payments.models import LedgerEntry, RefundRequest
from payments.receipts import refund
from tariffs.models import Supplier

State = RefundRequest.State
ASK, GRANT, PAY_OUT = "payments.add_refundrequest", "payments.adjust_ledger", "payments.change_refundrequest"


def _set_account(request: RefundRequest, account: Mapping[str, str]) -> None:
    for name in RefundRequest.DEBIT_FIELDS:
        field = next(each for each in RefundRequest._meta.fields if each.name == name)
        try:
            if not (value := field.clean(account.get(name, "").strip(), request)):
                raise ValidationError(field.error_messages["blank"])
            if name == "account_name" and NOT_KANA.search(unicodedata.normalize("NFKC", value)):
                raise ValidationError(_("Write it in kana, as the bank does."))
        except ValidationError as error:
            raise Refused(f"{field.verbose_name}: {error.messages[0]}") from error
        setattr(request, name, value)


@transaction.atomic
def request_refund(
    customer: Customer, supplier: Supplier, amount: int, account: Mapping[str, str], *, reason: str, actor: Actor
) -> RefundRequest:
    """`account` has the bank_code, branch_code, account_type, account_no and account_name to pay into."""
    require(actor, ASK)
    request = RefundRequest(customer=customer, supplier=supplier, amount=amount, entered_by=actor)
    request.reason = short_note(require_reason(reason))
    _set_account(request, account)
    lock_customers([customer.pk])
    waiting = RefundRequest.objects.filter(customer=customer, supplier=supplier, state=State.WAITING)
    free = -balances(customer).get(supplier.pk, 0) - waiting.aggregate(sum=Sum("amount", default=0))["sum"]
    if not 0 < amount <= free:
        text = _("The amount must be above 0, and within the %(credit)s yen of credit that is not yet asked for.")
        raise Refused(text % {"credit": f"{max(free, 0):,}"})
    request.save()
    details = {"amount": amount, "account_no": request.account_no}
    audit.record(actor, gettext_noop("Asked for a refund"), request, request.reason, **details)
    return request


def _waiting(request: RefundRequest, decider: Actor) -> RefundRequest:
    lock_customers([request.customer_id])
    if not (current := RefundRequest.objects.filter(pk=request.pk, state=State.WAITING).first()):
        raise Refused(_("The refund has already been granted or refused."))
    current.decided_by, current.decided_at = decider, timezone.now()
    return current


@transaction.atomic
def grant_refund(request: RefundRequest, *, actor: Actor, today: date) -> RefundRequest:
    """Posts the refund, if the credit is still there."""
    require(actor, GRANT)
    request = _waiting(request, actor)
    request.supplier.refuse_in_trial()
    if actor and actor.pk == request.entered_by_id and OfficeSettings.load().second_person:
        raise Refused(_("You asked for it, so a second person must approve it."))
    request.state, method = State.GRANTED, LedgerEntry.Method.TRANSFER
    request.entry = refund(
        request.customer,
        request.supplier,
        request.amount,
        method=method,
        reason=request.reason,
        actor=actor,
        today=today,
    )
    request.save()
    audit.record(actor, gettext_noop("Granted a refund"), request, amount=request.amount)
    return request


@transaction.atomic
def refuse_refund(request: RefundRequest, *, reason: str, actor: Actor) -> RefundRequest:
    """Whoever asked may also refuse it, to take it back."""
    require(actor, ASK if actor and actor.pk == request.entered_by_id else GRANT)
    request = _waiting(request, actor)
    request.state = State.REFUSED
    request.save()
    audit.record(actor, gettext_noop("Refused a refund"), request, require_reason(reason))
    return request


def to_pay_out() -> QuerySet[RefundRequest]:
    return RefundRequest.objects.filter(state=State.GRANTED, entry__reversals__isnull=True)


@transaction.atomic
def record_paid_out(request: RefundRequest, day: date, *, actor: Actor, today: date) -> RefundRequest:
    require(actor, PAY_OUT)
    lock_customers([request.customer_id])
    if not ((current := to_pay_out().filter(pk=request.pk).first()) and current.entry):
        raise Refused(_("The refund is not waiting to be paid out."))
    if not current.entry.date <= day <= today:
        raise Refused(_("The day must be from %(day)s to today.") % {"day": local(current.entry.date)})
    current.state, current.paid_on = State.PAID, day
    current.save()
    audit.record(actor, gettext_noop("Paid out a refund"), current, amount=current.amount, day=day)
    return current
