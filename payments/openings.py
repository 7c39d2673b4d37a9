"""Opening balances: what the old system left open, put into the ledger as no sale."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from typing import Any, NamedTuple

from django.db import transaction
from django.db.models import Count, Exists, OuterRef, Q, QuerySet, Sum
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from billing.charges.surcharges import draft_own_bills, set_surcharge
from billing.invoices.issuing import lock_customers
from billing.invoices.snapshot import rate_text
from billing.models import Invoice, OpeningBalance, Surcharge
from contracts.concessions.actions import approve_concession, may_give_up
from contracts.concessions.losses import Line, Loss, LossSince
from contracts.models import Concession, Contract
from office import audit
from office.access import Actor, require, require_reason
from office.batches import batched, grouped
from office.db import bulk, in_lists
from office.errors import Refused
from office.imports.saving import save_all
from office.local_dates import local
from payments.books import open_books
from payments.instalments import follow_corrections
from payments.invoices import move_payments
from payments.models import LedgerEntry
from tariffs.engine.payment import deadlines
from tariffs.engine.periods import Month
from tariffs.engine.revisions import rate_on
from tariffs.engine.schema import LARGEST
from tariffs.engine.text import say
from tariffs.engine.working import Working
from tariffs.pricebook import PriceBook

Kind = OpeningBalance.Kind
# How a concession names `save_opening`.
SAVING = "payments.openings.save_opening"


class Checker:
    """Completes and checks opening balances, with a fixed number of queries for them all."""

    def __init__(self, customer_ids: Iterable[int], numbers: Iterable[str], today: date) -> None:
        self.today, self.book = today, PriceBook()
        theirs = Contract.objects.filter(customer__in=in_lists.keys(customer_ids), state=Contract.State.ACTIVE)
        self._contracts = grouped(theirs.select_related("billing_group__payer").order_by("pk"), "customer_id")
        codes = in_lists.codes(numbers)
        self._issued_here = set(Invoice.objects.filter(number__in=codes).values_list("number", flat=True))
        decided = Surcharge.objects.exclude(state=Surcharge.State.PENDING)
        rows = decided.filter(invoice__opening__number__in=codes).values_list("invoice__opening", flat=True)
        self._decided = set(rows)

    def _contracts_of(self, balance: OpeningBalance) -> list[Contract]:
        tariffs = self.book.tariffs
        return [
            c for c in self._contracts[balance.customer_id] if tariffs[c.tariff_id].supplier_id == balance.supplier_id
        ]

    def complete(self, balance: OpeningBalance) -> None:
        """Works out its contract, its payer and its due date, where they are not given and there is no doubt."""
        theirs = self._contracts_of(balance)
        if balance.contract_id:
            likely = [each for each in theirs if each.pk == balance.contract_id]
        else:
            day = balance.issued_on
            likely = [each for each in theirs if each.start_date <= day <= (each.end_date or day)] or theirs
            if len(likely) == 1:
                balance.contract = likely[0]
        payers = [each.billing_group.payer if each.billing_group else each for each in likely]
        balance.payer = payers[0] if len({_way_of_paying(each) for each in payers}) == 1 else None
        if balance.amount > 0 and not (balance.due_on or balance.is_surcharge):
            balance.due_on = max((self._due_by_tariff(balance, each) for each in likely), default=balance.issued_on)

    def _due_by_tariff(self, balance: OpeningBalance, contract: Contract) -> date:
        if not (definition := self.book.nearest_definition(contract.tariff_id, balance.issued_on)):
            return balance.issued_on
        days_off = self.book.days_off(balance.supplier_id)
        return deadlines(definition.payment, balance.issued_on, days_off, Working()).early_until

    def faults(self, balance: OpeningBalance) -> Iterator[tuple[str, str]]:
        """Each a field and what is wrong with it. Call `complete` first."""
        if abs(balance.amount) >= LARGEST:
            yield "amount", _("The amount must have at most 12 digits.")
        if len(balance.number) > 40:
            yield "number", _("An invoice number has at most 40 characters.")
        if balance.number in self._issued_here:
            yield "number", _("Kenshin has issued an invoice with this number, so it is in the ledger already.")
        if balance.issued_on > self.today:
            yield "issued_on", _("%(day)s is in the future.") % {"day": local(balance.issued_on)}
        if balance.due_on and balance.due_on < balance.issued_on:
            yield "due_on", _("It cannot be due before it was issued.")
        if balance.contract_id and balance.contract not in self._contracts_of(balance):
            text = _("%(contract)s is not an activated contract of this customer with this supplier.")
            yield "contract", text % {"contract": balance.contract}
        if balance.is_surcharge:
            yield from self._surcharge_faults(balance)

    def _surcharge_faults(self, balance: OpeningBalance) -> Iterator[tuple[str, str]]:
        if balance.pk in self._decided:
            yield (
                "amount",
                _("The surcharge is already billed or waived. Put it right with a one-off charge or credit."),
            )
        if balance.amount < 0:
            yield "amount", _("A surcharge cannot be negative. Load it as a credit.")
        if not balance.contract_id:
            yield "contract", _("A surcharge needs the contract that it is billed under.")
        if rate_on(self.book.tax_rates, balance.issued_on) is None:
            yield "issued_on", _("No tax rate is entered for %(day)s.") % {"day": local(balance.issued_on)}


def _way_of_paying(contract: Contract) -> tuple[str, ...]:
    return contract.pays_by, contract.card_ref, contract.bank_code, contract.branch_code, contract.account_no


@transaction.atomic
def post_openings(balances: Sequence[OpeningBalance], *, actor: Actor, today: date) -> None:
    """Makes the ledger agree with these stored balances. What it had of them is cancelled, and payments move on."""
    lock_customers(each.customer_id for each in balances)
    standing = Invoice.with_openings.standing().filter(opening__in=in_lists.keys(each.pk for each in balances))
    earlier = {each.opening_id: each for each in standing.select_related("entry")}
    for surcharge in Surcharge.objects.filter(invoice__in=in_lists.keys(each.pk for each in earlier.values())):
        set_surcharge(surcharge.invoice, 0, [surcharge])
    book = PriceBook()
    # One that was withdrawn in a trial is posted anew as 0 yen, so that every balance has an invoice.
    wanted = [each for each in balances if each.amount or each.pk not in earlier]
    carriers = [(each, _invoice_for(each, earlier.get(each.pk), book)) for each in wanted]
    invoices = bulk.insert([*map(_cancellation, earlier.values()), *(invoice for _balance, invoice in carriers)])
    entries = {each.pk: _entry_for(each, actor) for each in invoices}
    # Without today's date, so that the ages of past months are put right too.
    with open_books((each.customer_id for each in invoices), locked=True) as books:
        books.post(list(entries.values()))
        corrections = [each for each in invoices if each.cancels_id or each.replaces_id]
        for theirs in grouped(corrections, "customer_id").values():
            move_payments(books, theirs, entries, today, actor)
    follow_corrections(invoices, actor)
    if unbilled := [(balance, invoice) for balance, invoice in carriers if balance.is_surcharge and balance.amount]:
        bulk.insert(Surcharge(invoice=on, amount=it.amount, interest=it.kind == Kind.INTEREST) for it, on in unbilled)
        draft_own_bills([balance.customer_id for balance, _invoice in unbilled])


def _invoice_for(balance: OpeningBalance, replaces: Invoice | None, book: PriceBook) -> Invoice:
    """A surcharge is owed only once it is billed, so the invoice that was paid late has nothing open."""
    printed = {"method": balance.payer.pays_by if balance.payer else Contract.PaymentMethod.TRANSFER}
    if balance.is_surcharge:
        printed["tax_rate"] = rate_text(rate_on(book.tax_rates, balance.issued_on))
    total = 0 if balance.is_surcharge else balance.amount
    due_on = balance.due_on if total > 0 else None
    return Invoice.new(
        opening_id=balance.pk,
        number=balance.number,
        supplier_id=balance.supplier_id,
        customer_id=balance.customer_id,
        month=balance.month or Month.of(balance.issued_on),
        issued_on=balance.issued_on,
        total=total,
        tax=0,
        due_on=due_on,
        grace_until=due_on,
        replaces_id=replaces and replaces.pk,
        printed=printed,
    )


def _cancellation(original: Invoice) -> Invoice:
    """It has the original's date, since the original should never have been there."""
    same = ("opening_id", "number", "supplier_id", "customer_id", "month", "issued_on", "tax", "printed")
    return Invoice(cancels=original, total=-original.total, **{name: getattr(original, name) for name in same})


def _entry_for(invoice: Invoice, actor: Actor) -> LedgerEntry:
    return LedgerEntry.new(
        customer_id=invoice.customer_id,
        supplier_id=invoice.supplier_id,
        kind=LedgerEntry.Kind.OPENING,
        date=invoice.issued_on,
        amount=invoice.total,
        invoice_id=invoice.pk,
        entered_by_id=actor and actor.pk,
    )


@transaction.atomic
def post_missing(*, actor: Actor, today: date) -> None:
    """Posts the stored balances anew, after the ledger of a trial has been emptied."""
    missing = OpeningBalance.objects.filter(~Exists(Invoice.with_openings.filter(opening=OuterRef("pk"))))
    for some in batched(list(missing.order_by("customer_id", "pk").values_list("pk", flat=True)), 2000):
        found = OpeningBalance.objects.filter(pk__in=in_lists.keys(some)).select_related("payer").order_by("pk")
        post_openings(list(found), actor=actor, today=today)


def _stored(balance: OpeningBalance) -> OpeningBalance | None:
    lock_customers([balance.customer_id])
    return OpeningBalance.objects.filter(number=balance.number, supplier=balance.supplier_id, kind=balance.kind).first()


def _watch_saving(balance: OpeningBalance, **_arguments: Any) -> LossSince:
    before = stored.amount if (stored := _stored(balance)) else 0
    lines = [Line(say("{number}", number=balance.number), before, balance.amount)]
    return lambda: Loss(balance.customer_id, before - balance.amount, lines) if balance.amount < before else Loss()


@may_give_up(gettext_noop("Set an opening balance"), _watch_saving, edited="balance")
def save_opening(
    balance: OpeningBalance, *, reason: str, actor: Actor, today: date, row: Sequence[str] = ()
) -> OpeningBalance:
    """Adds or corrects one. An amount of 0 withdraws it. `row` is the row of the file that it comes from."""
    require(actor, f"billing.{'change' if balance.pk else 'add'}_openingbalance")
    reason, stored = require_reason(reason), _stored(balance)
    if (stored and stored.pk) != balance.pk:
        raise Refused(_("Each old invoice number has one opening balance, and keeps that number."))
    if stored and stored.amount and stored.customer_id != balance.customer_id:
        raise Refused(_("It is stored for %(customer)s. Withdraw it there first.") % {"customer": stored.customer})
    if not (balance.amount or (stored and stored.amount)):
        raise Refused(_("The amount must not be 0, and must have at most 12 digits."))
    checker = Checker([balance.customer_id], [balance.number], today)
    checker.complete(balance)
    if faults := [text for _field, text in checker.faults(balance)]:
        raise Refused(" ".join(faults))
    balance.loaded, balance.entered_by = list(row) or balance.loaded, actor
    save_all([balance], actor)
    post_openings([balance], actor=actor, today=today)
    details = {"before": stored and _details(stored), **_details(balance)}
    audit.record(actor, gettext_noop("Set an opening balance"), balance, reason, **details)
    return balance


def _details(balance: OpeningBalance) -> dict[str, Any]:
    return {name: getattr(balance, name) for name in ("amount", "issued_on", "due_on", "contract")}


def waiting() -> QuerySet[Concession]:
    """The credits and lowered amounts that are not in the ledger until a second person approves them."""
    return Concession.objects.filter(state=Concession.State.WAITING, action=SAVING)


@transaction.atomic
def approve_waiting(*, seen: tuple[int, int], actor: Actor) -> None:
    """All of them or none. `seen` is the count and the total that the second person was shown."""
    concessions = list(waiting().order_by("customer_id", "pk"))
    if seen != (len(concessions), sum(each.amount for each in concessions)):
        raise Refused(_("It changed after you saw it. Look at it again."))
    for each in concessions:
        try:
            approve_concession(each, seen=each.amount, actor=actor)
        except Refused as refusal:
            raise Refused(f"{each} {each.customer}: {refusal}") from refusal


class Totals(NamedTuple):
    """As they were brought over, whatever has been paid since. Credits are negative."""

    rows: int
    debts: int
    credits: int
    surcharges: int


def totals() -> dict[int, Totals]:
    """By supplier, to hold against the old system's."""
    invoiced = Q(kind=Kind.INVOICE)
    parts = invoiced & Q(amount__gt=0), invoiced & Q(amount__lt=0), ~invoiced
    sums = {f"sum_{index}": Sum("amount", filter=part, default=0) for index, part in enumerate(parts)}
    rows = OpeningBalance.objects.exclude(amount=0).values_list("supplier").annotate(Count("pk"), **sums)
    return {supplier_id: Totals(*map(int, figures)) for supplier_id, *figures in rows}
