"""Direct debit: the request to the bank, and its result."""

from datetime import date

from django.db import transaction
from django.db.models import Exists, F, OuterRef, Q, QuerySet
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from billing.invoices.issuing import lock_customers
from billing.models.invoices import of_payer
from contracts.models import Contract
from office import audit
from office.access import Actor, require, require_reason
from office.batches import batched, grouped
from office.errors import Refused
from office.imports.resource import Remark
from office.local_dates import local
from payments.bank_files import BankReport, account_of, account_text, loading, lock_suppliers
from payments.formats.debit import Debit, DebitGroup, NewCode, Result, read_result, write_request
from payments.formats.kana import bank_name
from payments.formats.records import fault
from payments.models import CollectionSettings, DebitItem, DebitRequest, LedgerEntry, OpenItem
from payments.receipts import payment, post_payments
from tariffs.models import Supplier

OPEN = DebitRequest.State.OPEN
CONTRACT = "entry__invoice__charge__contract"


def to_request(supplier: Supplier) -> QuerySet[OpenItem]:
    """The unpaid invoices of contracts that pay by direct debit, except those already in an open request."""
    # A cancelled invoice that the bank is still collecting will pay its replacement.
    being_collected = DebitItem.objects.filter(is_open=True, invoice__cancellations__isnull=False)
    payer = {name: of_payer("entry__invoice", name) for name in ("customer", "payment_method")}
    items = OpenItem.objects.filter(supplier=supplier, remaining__gt=0).alias(
        payer=payer["customer"], method=payer["payment_method"]
    )
    items = items.filter(payer=F("customer"), method=Contract.PaymentMethod.DEBIT)
    return items.filter(~DebitItem.asks_for("entry__invoice")).exclude(
        entry__invoice__replaces__isnull=False, customer__in=being_collected.values("invoice__customer")
    )


def failed_and_unpaid() -> QuerySet[DebitItem]:
    """The last failed debit of each unpaid invoice, unless it has been requested again."""
    later = DebitItem.objects.filter(invoice=OuterRef("invoice"), pk__gt=OuterRef("pk"))
    tried_again = later.filter(Q(is_open=True) | Q(result__isnull=False))
    return DebitItem.objects.filter(~Exists(tried_again), result__gt=0, invoice__entry__open__remaining__gt=0)


@transaction.atomic
def request_debits(supplier: Supplier, day: date, *, actor: Actor) -> DebitRequest:
    require(actor, "payments.add_debitrequest")
    supplier = next(each for each in lock_suppliers() if each.pk == supplier.pk)
    if not (supplier.has_account and supplier.consignor_code and supplier.consignor_name):
        raise Refused(
            _("Enter the consignor code, the consignor name and the account of %(supplier)s first.")
            % {"supplier": supplier}
        )
    lock_customers(to_request(supplier).values_list("customer", flat=True))
    rows = list(
        to_request(supplier).order_by("entry").values_list("entry__invoice", "remaining", of_payer("entry__invoice"))
    )
    if not rows:
        raise Refused(
            _("No open debit invoice of %(supplier)s is left to request. An earlier request can be downloaded again.")
            % {"supplier": supplier}
        )
    header = [supplier.consignor_code, account_text(account_of(supplier))]
    request = DebitRequest.objects.create(supplier=supplier, date=day, header=header, content=b"", made_by=actor)
    debits = [debit for some in batched(rows, 2000) for debit in _add_items(request, some)]
    group = DebitGroup(
        consignor_code=supplier.consignor_code,
        consignor_name=supplier.consignor_name,
        month_day=f"{day:%m%d}",
        account=account_of(supplier),
        debits=tuple(debits),
    )
    request.content = write_request([group], crlf=CollectionSettings.load().line_breaks)
    request.count, request.total = len(debits), sum(debit.amount for debit in debits)
    request.save()
    audit.record(actor, gettext_noop("Requested debits"), request, count=request.count, total=request.total)
    return request


def _add_items(request: DebitRequest, rows: list[tuple[int, int, int]]) -> list[Debit]:
    contracts = Contract.objects.in_bulk({contract_id for _invoice, _amount, contract_id in rows})
    customers = {each.customer_id for each in contracts.values()}
    answered = DebitItem.objects.filter(invoice__customer__in=customers, result__isnull=False).order_by("id")
    last_accounts = dict(answered.values_list(of_payer("invoice"), "account"))
    items = [
        DebitItem(
            request=request,
            invoice_id=invoice_id,
            amount=amount,
            account=account_text(account_of(contracts[contract_id])),
        )
        for invoice_id, amount, contract_id in rows
    ]
    DebitItem.objects.bulk_create(items)
    debits = []
    for item, (_invoice, _amount, contract_id) in zip(items, rows, strict=True):
        contract, last = contracts[contract_id], last_accounts.get(contract_id)
        if not (contract.has_account and contract.account_name.strip()):
            raise Refused(
                _("Contract %(contract)s pays by debit, but has no full bank account.") % {"contract": contract}
            )
        try:
            holder = bank_name(contract.account_name)
        except Refused as refusal:
            raise Refused(
                _("Contract %(contract)s, account holder: %(why)s") % {"contract": contract, "why": refusal}
            ) from refusal
        new_code = NewCode.FIRST if last is None else NewCode.OTHER if last == item.account else NewCode.CHANGED
        debits.append(
            Debit(
                account=account_of(contract),
                holder=holder,
                amount=item.amount,
                reference=str(item.pk),
                new_code=new_code,
            )
        )
    return debits


@transaction.atomic
def request_file(request: DebitRequest, *, actor: Actor) -> bytes:
    require(actor, "payments.add_debitrequest")
    if DebitRequest.objects.filter(pk=request.pk, state=DebitRequest.State.WITHDRAWN).exists():
        raise Refused(_("The request was withdrawn. Its file could debit customers twice, so make a new request."))
    audit.record(actor, gettext_noop("Downloaded a debit request"), request)
    return bytes(request.content)


@transaction.atomic
def withdraw(request: DebitRequest, *, reason: str, actor: Actor) -> None:
    """For a request that the bank never got, or has cancelled. Its invoices can be requested again."""
    require(actor, "payments.add_debitrequest")
    lock_suppliers()
    if not DebitRequest.objects.filter(pk=request.pk, state=OPEN).update(state=DebitRequest.State.WITHDRAWN):
        raise Refused(_("The request is no longer open."))
    request.items.update(is_open=False)
    audit.record(actor, gettext_noop("Withdrew a debit request"), request, require_reason(reason))


def load_results(content: bytes, *, name: str, actor: Actor, dry_run: bool = False) -> BankReport:
    require(actor, "payments.add_ledgerentry")
    groups = read_result(content)
    with loading(content, kind="debit-results", name=name, actor=actor, dry_run=dry_run) as (_file, report):
        for group in groups:
            _take_result(group, report, actor)
    return report


def _request_for(group: DebitGroup) -> DebitRequest:
    header = [group.consignor_code, account_text(group.account)]
    first = group.debits[0] if group.debits else None
    pk = int(first.reference) if first else 0
    request = DebitRequest.objects.defer("content").filter(items=pk if pk < 2**63 else 0).first()
    ours = (
        [request.header]
        if request
        else [[each.consignor_code, account_text(account_of(each))] for each in Supplier.objects.all()]
    )
    if header not in ours:
        theirs = _("consignor %(code)s with account %(account)s is not ours.") % {
            "code": header[0],
            "account": header[1],
        }
        raise fault(group.record, _("account"), theirs)
    if request is None:
        raise fault(first.record if first else group.record, _("customer reference"), _("no request has this debit."))
    if request.state != OPEN:
        state = {"request": request, "state": request.get_state_display()}
        raise fault(group.record, _("debit date"), _("request %(request)s is no longer open: %(state)s.") % state)
    if f"{request.date:%m%d}" != group.month_day:
        raise fault(group.record, _("debit date"), _("it was requested for %(day)s.") % {"day": local(request.date)})
    return request


def _take_result(group: DebitGroup, report: BankReport, actor: Actor) -> None:
    request = _request_for(group)
    waiting = request.items.select_related("invoice__customer").defer("invoice__printed").in_bulk()
    failures = DebitItem.objects.filter(invoice__debits__request=request, result__gt=0)
    failed_before = set(failures.exclude(result=Result.STOPPED_BY_US).values_list("invoice", flat=True))
    payments, answered = [], []
    for debit in group.debits:
        if (item := waiting.pop(int(debit.reference), None)) is None:
            raise fault(
                debit.record,
                _("customer reference"),
                _("the request does not have this debit, or the file has it twice."),
            )
        if (debit.amount, account_text(debit.account)) != (item.amount, item.account):
            asked = {"amount": f"{item.amount:,}", "account": item.masked_account}
            raise fault(
                debit.record, _("amount"), _("the request was for %(amount)s yen from account %(account)s.") % asked
            )
        item.result, invoice = debit.result, item.invoice
        answered.append(item)
        report.amounts[item.get_result_display()].append(item.amount)
        if debit.collected:
            # The supplier chooses the day of a first debit, so any delay in it is the supplier's, not the customer's.
            details = {"about": invoice, "own_delay": invoice.pk not in failed_before, "entered_by": actor}
            payments.append(payment(invoice.account, item.amount, request.date, LedgerEntry.Method.DEBIT, **details))
        else:
            report.warnings.append(
                Remark(debit.record, "", f"{invoice} {invoice.customer}: {item.get_result_display()}")
            )
    if waiting:
        raise fault(
            group.record,
            _("total count"),
            _("%(count)s debits of the request have no result.") % {"count": len(waiting)},
        )
    for result, items in grouped(answered, "result").items():
        for some in batched((item.pk for item in items), 5000):
            DebitItem.objects.filter(pk__in=some).update(result=result, is_open=False)
    for some_payments in batched(payments, 5000):
        post_payments(some_payments)
    DebitRequest.objects.filter(pk=request.pk).update(state=DebitRequest.State.ANSWERED)
    report.new += len(answered)
