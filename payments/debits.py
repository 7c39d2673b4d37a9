"""Direct debit: the request to the bank, and its result."""

from array import array
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date, datetime, timedelta
from itertools import chain, takewhile

from django.db import transaction
from django.db.models import Exists, F, OuterRef, Q, QuerySet
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from billing.invoices.issuing import lock_customers
from billing.models.invoices import of_payer
from contracts.models import Contract
from office import audit
from office.access import Actor, require, require_reason
from office.broker import wake
from office.db import bulk, in_lists
from office.errors import Refused
from office.files.content import Content
from office.progress import OnProgress, ProgressNote, unreported
from payments.background import FEW_INVOICES, complete
from payments.bank_files import BankReport, account_of, account_text, loading, lock_suppliers
from payments.collectors import Consignor, Consignors
from payments.debit_results import requests_for, take_results
from payments.formats.debit import Debit, DebitGroup, NewCode, check_result, debits_in, request_in_parts
from payments.left_out import faults
from payments.models import (
    CollectionSettings,
    Collector,
    DebitFilePart,
    DebitItem,
    DebitRequest,
    LeftOut,
    OpenItem,
)
from payments.overdue import collectable
from tariffs.models import Supplier, Tariff
from tariffs.pricebook import PriceBook

State, DEBIT = DebitRequest.State, Contract.PaymentMethod.DEBIT
OPEN = State.OPEN
TASK = "payments.tasks.make_debit_request"
INVOICES_AT_A_TIME = 1000
PART_BYTES = 2**18


def to_request(supplier: Supplier) -> QuerySet[OpenItem]:
    """What is collectable of those who pay by debit."""
    invoice = "entry__invoice"
    items = collectable(supplier.pk, timezone.localdate()).alias(
        payer=of_payer(invoice, "customer"),
        method=of_payer(invoice, "payment_method"),
        mandate=of_payer(invoice, "mandate_state"),
    )
    agreed = Q(entry__invoice__printed__method=DEBIT) | Q(mandate=Contract.MandateState.ACTIVE)
    return items.filter(agreed, payer=F("customer"), method=DEBIT)


def waiting_for(consignor: Consignor, consignors: Consignors) -> QuerySet[OpenItem]:
    return consignors.share(consignor, to_request(consignor.supplier))


def debits_on(consignor: Consignor, day: date, book: PriceBook) -> bool:
    """One with no debit days takes any day."""
    # From far enough back for a day that the longest holidays have moved.
    days = consignor.days_from(day - timedelta(14), book)
    return not consignor.terms.debit_days or day in takewhile(lambda each: each <= day, days)


def failed_and_unpaid() -> QuerySet[DebitItem]:
    """The last failed debit of each unpaid invoice, unless it has been requested again."""
    later = DebitItem.objects.filter(invoice=OuterRef("invoice"), pk__gt=OuterRef("pk"))
    tried_again = later.filter(Q(is_open=True) | Q(result__isnull=False))
    return DebitItem.objects.filter(~Exists(tried_again), result__gt=0, invoice__entry__open__remaining__gt=0)


def request_debits(supplier: Supplier, day: date, *, actor: Actor, collector: Collector | None = None) -> DebitRequest:
    """Without `collector`, it takes the banks that no collector does. Bad accounts are left out: see `left_out`."""
    with transaction.atomic():
        request = _begin(Consignor(supplier, collector), day, actor)
        if not (filled := _fill(request, unreported)):
            request.delete()
    # Only now, so that the list of those left out is kept.
    if not filled:
        raise _nothing_left(Consignor(supplier, collector))
    return request


def start_request(consignor: Consignor, day: date, *, actor: Actor) -> DebitRequest:
    """As `request_debits`, but a large request is only begun, and a worker makes it."""
    if waiting_for(consignor, Consignors())[: FEW_INVOICES + 1].count() <= FEW_INVOICES:
        return request_debits(consignor.supplier, day, actor=actor, collector=consignor.collector)
    with transaction.atomic():
        request = _begin(consignor, day, actor)
        wake(TASK, {"request_id": request.pk})
    return request


def make_request(request_id: int) -> None:
    """Fills a request that was begun. It is all or nothing, so it can be called again after a crash."""

    def fill(request: DebitRequest, on_progress: OnProgress) -> None:
        with transaction.atomic():
            filled = _fill(request, on_progress)
        if not filled:
            raise _nothing_left(Consignor(request.supplier, request.collector))

    complete(DebitRequest, request_id, fill, gettext_noop("Withdrew a debit request"))


def wake_stalled(now: datetime) -> None:
    """For a lost message or a dead worker."""
    for request in DebitRequest.objects.filter(state=State.MAKING).defer("content"):
        if ProgressNote(request.progress_path).is_silent(now):
            wake(TASK, {"request_id": request.pk})


def _nothing_left(consignor: Consignor) -> Refused:
    return Refused(
        _("No open debit invoice of %(supplier)s is left to request. An earlier request can be downloaded again.")
        % {"supplier": consignor}
    )


def _current(consignor: Consignor, consignors: Consignors) -> Consignor:
    """As it is stored now."""
    for each in consignors.all:
        if each == consignor:
            if not each.is_complete:
                message = _("Enter the consignor code, the consignor name and the account of %(supplier)s first.")
                raise Refused(message % {"supplier": each})
            return each
    raise Refused(_("The collector is not in use, or is another supplier's."))


def _begin(consignor: Consignor, day: date, actor: Actor) -> DebitRequest:
    require(actor, "payments.add_debitrequest")
    consignor.supplier.refuse_in_trial()
    whose = {"supplier": consignor.supplier, "collector": consignor.collector}
    # Also before the lock, which the worker holds for as long as it works.
    for locked in (False, True):
        if locked:
            lock_suppliers()
        if DebitRequest.objects.filter(state=State.MAKING, **whose).exists():
            raise Refused(_("A request of %(supplier)s is still being made.") % {"supplier": consignor})
    header = _current(consignor, Consignors()).header
    return DebitRequest.objects.create(date=day, state=State.MAKING, header=header, content=b"", made_by=actor, **whose)


def _fill(request: DebitRequest, on_progress: OnProgress) -> bool:
    """Adds the items and the file, and opens the request. False if there is nothing to ask for."""
    filler = _Filler(request)
    debits, terms = filler.debits(on_progress), filler.consignor.terms
    if not (first := next(debits, None)):
        return False
    group = DebitGroup(
        consignor_code=terms.consignor_code,
        consignor_name=terms.consignor_name,
        month_day=f"{request.date:%m%d}",
        account=account_of(terms),
        debits=(),
    )
    crlf, symbols = CollectionSettings.load().line_breaks, terms.name_symbols
    for part in request_in_parts(group, chain([first], debits), crlf=crlf, symbols=symbols, part_bytes=PART_BYTES):
        DebitFilePart.objects.create(request=request, content=part)
    request.state, request.header = OPEN, filler.consignor.header
    request.save(update_fields=["state", "header", "count", "total"])
    audit.record(request.made_by, gettext_noop("Requested debits"), request, count=request.count, total=request.total)
    return True


class _Filler:
    """Goes through the customers in the order of their locks. A mandate is one customer's, so no batch splits it."""

    def __init__(self, request: DebitRequest) -> None:
        self.request, self.consignors = request, Consignors()
        self.consignor = _current(Consignor(request.supplier, request.collector), self.consignors)
        self.waiting, self.tariffs = waiting_for(self.consignor, self.consignors), Tariff.objects.in_bulk()
        headers = DebitRequest.objects.filter(supplier=request.supplier_id).values_list("pk", "header")
        self.earlier = {pk for pk, header in headers if header[0] == self.consignor.terms.consignor_code}

    def debits(self, on_progress: OnProgress) -> Iterator[Debit]:
        customers, entries = array("q"), array("q")
        for customer_id, pk in self.waiting.order_by("customer_id").values_list("customer", "pk").iterator():
            customers.append(customer_id)
            entries.append(pk)
        start = 0
        while start < len(entries):
            on_progress(start, len(entries))
            end = bisect_right(customers, customers[min(start + INVOICES_AT_A_TIME, len(entries)) - 1])
            yield from self._add_items(list(set(customers[start:end])), entries[start:end])
            start = end

    def _add_items(self, customers: list[int], entries: Iterable[int]) -> list[Debit]:
        lock_customers(customers)
        # By key alone. With the conditions of `to_request`, PostgreSQL reads every invoice for each batch.
        theirs = OpenItem.objects.filter(pk__in=in_lists.keys(entries), remaining__gt=0).order_by("pk")
        rows = list(theirs.values_list("entry__invoice", "remaining", of_payer("entry__invoice")))
        payers = self._sound_payers({payer_id for _invoice, _amount, payer_id in rows})
        by_number = defaultdict(list)
        for invoice_id, amount, payer_id in rows:
            if payer := payers.get(payer_id):
                by_number[payer.mandate_number].append((invoice_id, amount, payer))
        last_accounts, items, debits = self._last_accounts(customers), [], []
        for number, owed in by_number.items():
            # An earlier contract may still show an account that the mandate has since left.
            payer = max((each for _invoice, _amount, each in owed), key=lambda each: each.start_date)
            text = account_text(account := account_of(payer))
            last = last_accounts.get(number) or last_accounts.get((payer.customer_id, payer.supply_point_id))
            new_code = NewCode.FIRST if last is None else NewCode.OTHER if last == text else NewCode.CHANGED
            total = sum(amount for _invoice, amount, _payer in owed)
            debits.append(
                Debit(account=account, holder=payer.account_name, amount=total, reference=number, new_code=new_code)
            )
            shared = {"request_id": self.request.pk, "account": text, "reference": number}
            items += [DebitItem(invoice_id=invoice_id, amount=amount, **shared) for invoice_id, amount, _payer in owed]
            self.request.count += 1
            self.request.total += total
        bulk.insert(items)
        return debits

    def _sound_payers(self, ids: set[int]) -> dict[int, Contract]:
        """Lists the others as left out."""
        loaded = bulk.load(Contract.objects.filter(pk__in=in_lists.keys(ids)).order_by())
        payers = [each.with_related(tariff=self.tariffs[each.tariff_id]) for each in loaded if self._still_takes(each)]
        bad = faults(payers, self.consignors)
        LeftOut.objects.filter(contract__in=in_lists.keys(ids)).delete()
        LeftOut.objects.bulk_create(LeftOut(contract_id=pk) for pk in bad)
        return {each.pk: each for each in payers if each.pk not in bad}

    def _still_takes(self, payer: Contract) -> bool:
        """A clerk may have changed the contract since the request was begun."""
        taker = self.consignors.taking(self.request.supplier_id, payer.bank_code)
        return payer.payment_method == DEBIT and taker == self.consignor

    def _last_accounts(self, customers: list[int]) -> dict[object, str]:
        """What this consignor last had an answer on, by mandate number. Release 0.1's go by customer and site."""
        answered = DebitItem.objects.filter(invoice__customer__in=in_lists.keys(customers), result__isnull=False)
        rows = answered.order_by("id").values_list(
            "request", "reference", "account", "invoice__customer", of_payer("invoice", "supply_point")
        )
        return {
            reference or (customer_id, site_id): account
            for request_id, reference, account, customer_id, site_id in rows
            if request_id in self.earlier
        }


def request_file(request: DebitRequest, *, actor: Actor) -> bytes:
    return b"".join(request_file_in_parts(request, actor=actor))


@transaction.atomic
def request_file_in_parts(request: DebitRequest, *, actor: Actor) -> Iterator[bytes]:
    require(actor, "payments.add_debitrequest")
    if DebitRequest.objects.filter(pk=request.pk, state=DebitRequest.State.WITHDRAWN).exists():
        raise Refused(_("The request was withdrawn. Its file could debit customers twice, so make a new request."))
    if request.state == State.MAKING:
        raise Refused(_("A request of %(supplier)s is still being made.") % {"supplier": request.supplier})
    audit.record(actor, gettext_noop("Downloaded a debit request"), request)
    return request.file_parts()


@transaction.atomic
def withdraw(request: DebitRequest, *, reason: str, actor: Actor) -> None:
    """For a request that the bank never got, or has cancelled. Its invoices can be requested again."""
    require(actor, "payments.add_debitrequest")
    lock_suppliers()
    if not DebitRequest.objects.filter(pk=request.pk, state__in=(OPEN, State.MAKING)).update(state=State.WITHDRAWN):
        raise Refused(_("The request is no longer open."))
    request.items.update(is_open=False)
    audit.record(actor, gettext_noop("Withdrew a debit request"), request, require_reason(reason))


def load_results(
    content: Content, *, name: str, actor: Actor, dry_run: bool = False, on_progress: OnProgress = unreported
) -> BankReport:
    require(actor, "payments.add_ledgerentry")
    summaries = check_result(content)
    # The file names no year, so the same bytes may answer another year's request.
    latest = requests_for(summaries[0].group).last()
    scope = str(latest.date.year) if latest else ""
    with loading(content, kind="debit-results", name=name, actor=actor, dry_run=dry_run, scope=scope) as (
        _file,
        report,
    ):
        take_results(summaries, debits_in(content), report, actor, on_progress)
    return report
