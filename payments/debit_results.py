"""Matching a bank's result to its request, and booking it, a batch at a time."""

from array import array
from collections.abc import Iterator
from itertools import islice

from django.db.models import BooleanField, Exists, ExpressionWrapper, OuterRef, Q, QuerySet
from django.utils import timezone
from django.utils.translation import gettext as _

from billing.models import Invoice
from billing.models.invoices import of_payer
from contracts.mandates import locked_sharing, move_to_slips
from contracts.models import Contract
from office.access import Actor
from office.batches import grouped
from office.db import bulk, in_lists
from office.garbage_collection import batched_freeing
from office.imports.resource import Remark
from office.local_dates import local
from office.progress import OnProgress
from payments.bank_files import BankReport, account_of, account_text
from payments.collectors import Consignors
from payments.formats.debit import Debit, DebitGroup, Result, Summary
from payments.formats.records import fault
from payments.models import CollectionSettings, DebitItem, DebitRequest, LedgerEntry, ReplacedSlip
from payments.receipts import payment, post_payments

State = DebitRequest.State
AT_A_TIME = 1000
# A debit that the supplier stopped says nothing about the customer.
FAILED = Q(result__gt=0) & ~Q(result=Result.STOPPED_BY_US)


def requests_for(group: DebitGroup) -> QuerySet[DebitRequest]:
    """Those of its consignor for its month and day, oldest first."""
    day = {"date__month": int(group.month_day[:2]), "date__day": int(group.month_day[2:])}
    return _of_consignor(group).filter(**day)


def take_results(
    summaries: list[Summary], debits: Iterator[Debit], report: BankReport, actor: Actor, on_progress: OnProgress
) -> None:
    """`debits` are those of all the groups. The caller has locked the suppliers."""
    taker, total = _Taker(report), sum(each.size for each in summaries)
    for summary in summaries:
        request = _request_for(summary)
        if request.date > timezone.localdate():
            text = _("The debit day, %(day)s, has not come yet. Check that this is the bank's result, not the request.")
            report.summary.append(text % {"day": local(request.date)})
        for some in batched_freeing(islice(debits, summary.size), AT_A_TIME):
            # Matching is shown as the first half of the work, and booking as the second.
            on_progress(report.new // 2, total)
            taker.match(request, some)
        if waiting := request.items.filter(is_open=True).count():
            cause = _("%(count)s debits of the request have no result.") % {"count": waiting}
            raise fault(summary.group.record, _("total count"), cause)
        DebitRequest.objects.filter(pk=request.pk).update(state=State.ANSWERED)
    # Before the payments, because sites are locked before customers.
    taker.end_mandates(actor)
    taker.book(actor, lambda done, of: on_progress((total + total * done // of) // 2, total))


def _of_consignor(group: DebitGroup) -> QuerySet[DebitRequest]:
    header = [group.consignor_code, account_text(group.account)]
    ids = [pk for pk, stored in DebitRequest.objects.values_list("pk", "header") if stored == header]
    return DebitRequest.objects.filter(pk__in=in_lists.keys(ids)).defer("content").order_by("pk")


def _numbered(request: DebitRequest, numbers: list[str], /, **filters: object) -> QuerySet[DebitItem]:
    items = DebitItem.objects.filter(**filters)
    if request.items.values_list("reference", flat=True)[:1].get() == "":
        return items.filter(pk__in=in_lists.keys(pk for pk in map(int, numbers) if pk < 2**63))
    return items.filter(reference__in=in_lists.codes(numbers))


def _request_for(summary: Summary) -> DebitRequest:
    group = summary.group
    header, requests = [group.consignor_code, account_text(group.account)], _of_consignor(group).exclude(count=0)
    if not (requests.exists() or header in (each.header for each in Consignors().all)):
        theirs = _("consignor %(code)s with account %(account)s is not ours.")
        raise fault(group.record, _("account"), theirs % {"code": header[0], "account": header[1]})
    first = group.debits[0] if group.debits else None
    that_day = requests_for(group).exclude(count=0)
    # The open ones of that day, with the best fit first. The others only explain a refusal.
    for request in (
        *sorted(that_day.filter(state=State.OPEN), key=lambda each: (each.count, each.total) != summary[1:]),
        *that_day.exclude(state=State.OPEN).reverse(),
        *requests.filter(state=State.OPEN),
    ):
        if not (first and _numbered(request, [first.reference], request=request).exists()):
            continue
        if request.state != State.OPEN:
            state = {"request": request, "state": request.get_state_display()}
            raise fault(group.record, _("debit date"), _("request %(request)s is no longer open: %(state)s.") % state)
        if f"{request.date:%m%d}" != group.month_day:
            cause = _("it was requested for %(day)s.") % {"day": local(request.date)}
            raise fault(group.record, _("debit date"), cause)
        return request
    raise fault(first.record if first else group.record, _("customer reference"), _("no request has this debit."))


class _Taker:
    def __init__(self, report: BankReport) -> None:
        self.report, self.limit = report, CollectionSettings.load().debit_failures
        self.requests: dict[int, DebitRequest] = {}
        # By the id of a payer whose mandate has failed too often: the account that failed.
        self.failing: dict[int, str] = {}

    def match(self, request: DebitRequest, debits: list[Debit]) -> None:
        self.requests[request.pk] = request
        # By number alone: the database cannot yet know how large a new request is, and would read it whole.
        found = _numbered(request, [each.reference for each in debits], is_open=True).order_by("pk")
        waiting = grouped((each for each in found if each.request_id == request.pk), "number")
        answered, failed = [], []
        for debit in debits:
            if not (items := waiting.pop(debit.reference, None)):
                cause = _("the request does not have this debit, or the file has it twice.")
                raise fault(debit.record, _("customer reference"), cause)
            if (debit.amount, account_text(debit.account)) != (
                amount := sum(i.amount for i in items),
                items[0].account,
            ):
                asked = {"amount": f"{amount:,}", "account": items[0].masked_account}
                cause = _("the request was for %(amount)s yen from account %(account)s.") % asked
                raise fault(debit.record, _("amount"), cause)
            for item in items:
                item.result, item.is_open = debit.result, False
            answered += items
            self.report.amounts[items[0].get_result_display()].append(amount)
            if not debit.collected:
                failed.append((debit, items))
        self._note_failures(failed)
        bulk.update(answered, ["result", "is_open", "failures"])
        self.report.new += len(debits)

    def _note_failures(self, failed: list[tuple[Debit, list[DebitItem]]]) -> None:
        if not failed:
            return
        ids = in_lists.keys(item.invoice_id for _debit, items in failed for item in items)
        found = Invoice.with_openings.filter(pk__in=ids).select_related("customer").defer("printed")
        paying = dict(DebitItem.objects.filter(invoice__in=ids).values_list("invoice", of_payer("invoice")))
        invoices, remarks = {each.pk: each for each in found}, []
        earlier = DebitItem.objects.filter(
            invoice__customer__in=in_lists.keys(each.customer_id for each in invoices.values()), result__isnull=False
        ).exclude(result=Result.STOPPED_BY_US)
        rows = earlier.order_by("request__date", "pk").values_list("reference", "account", "failures")
        before = {reference: (account, failures) for reference, account, failures in rows}
        for debit, items in failed:
            theirs = [invoices[item.invoice_id] for item in items]
            text = f"{' '.join(map(str, theirs))} {theirs[0].customer}: {items[0].get_result_display()}"
            account, failures = before.get(debit.reference, ("", 0))
            failures = failures + 1 if account == items[0].account else 1
            if debit.result == Result.STOPPED_BY_US:
                failures = 0
            elif 0 < self.limit <= failures:
                text, failures = f"{text} / {_('The mandate ends, and the customer is moved to slips.')}", 0
                self.failing |= {paying[each.pk]: items[0].account for each in theirs}
            for item in items:
                item.failures = failures
            remarks.append(Remark(debit.record, "", text))
        self.report.add_warnings(remarks)

    def end_mandates(self, actor: Actor) -> None:
        if not self.failing:
            return
        payers = Contract.objects.filter(pk__in=in_lists.keys(self.failing))
        # An account that was entered since the request has not failed.
        unchanged = (each for each in payers if account_text(account_of(each)) == self.failing[each.pk])
        reason = _("Failed debits in a row: %(count)s.") % {"count": self.limit}
        move_to_slips(locked_sharing(unchanged), reason, actor)

    def book(self, actor: Actor, on_progress: OnProgress) -> None:
        collected = DebitItem.objects.filter(request__in=list(self.requests), result=Result.COLLECTED)
        ids = array("q", collected.order_by("invoice__customer_id", "pk").values_list("pk", flat=True).iterator())
        # Of this invoice, or of one that it has replaced.
        earlier = Q(invoice=OuterRef("invoice")) | Q(
            invoice__month=OuterRef("invoice__replaces__month"), invoice__cancellations__isnull=False
        )
        failed_before = Exists(
            DebitItem.objects.filter(FAILED, earlier, invoice__customer=OuterRef("invoice__customer"))
        )
        second_try = ExpressionWrapper(failed_before | ReplacedSlip.of("invoice"), BooleanField())
        for index, some in enumerate(batched_freeing(ids, AT_A_TIME)):
            on_progress(index * AT_A_TIME, len(ids))
            items = DebitItem.objects.filter(pk__in=in_lists.keys(some)).order_by("pk")
            rows = items.values_list("request", "invoice", "invoice__customer", "amount", second_try)
            payments = []
            for request_id, invoice_id, customer_id, amount, is_retry in rows:
                request = self.requests[request_id]
                # The supplier chooses the day of a first debit, so any delay in it is the supplier's own.
                details = {"about_id": invoice_id, "own_delay": not is_retry, "entered_by": actor}
                account = customer_id, request.supplier_id
                payments.append(payment(account, amount, request.date, LedgerEntry.Method.DEBIT, **details))
            post_payments(payments)
