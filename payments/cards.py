"""Card payments: the list for the processor, and its results."""

from array import array
from collections.abc import Callable, Iterator
from datetime import date, datetime
from itertools import chain

from django.db import transaction
from django.db.models import Count, Exists, F, Min, OuterRef, Q, QuerySet, Sum
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from billing.models.invoices import of_payer
from contracts.models import Contract
from office import audit
from office.access import Actor, require, require_reason
from office.batches import batched, grouped
from office.broker import wake
from office.db import bulk, in_lists
from office.errors import Refused
from office.files.content import Content
from office.garbage_collection import batched_freeing
from office.imports.resource import Remark
from office.progress import OnProgress, ProgressNote, unreported
from payments.background import FEW_INVOICES, complete
from payments.bank_files import BankReport, loading, lock_suppliers
from payments.formats.cards import CardResult
from payments.formats.records import fault
from payments.formats.registry import Job, format_for, formats
from payments.models import CardItem, CardList, LedgerEntry, OpenItem, ReplacedSlip
from payments.overdue import collectable
from payments.receipts import payment, post_payments
from tariffs.models import Supplier

State = CardList.State
INVOICE = "entry__invoice"
HAS_REFERENCE = Q(card_ref__gt="")
BATCH = 2000
TASK = "payments.tasks.make_card_list"


def _paid_by_card(owed: QuerySet[OpenItem], card_ref: Q) -> QuerySet[OpenItem]:
    items = owed.alias(
        payer=of_payer(INVOICE, "customer"),
        method=of_payer(INVOICE, "payment_method"),
        card_ref=of_payer(INVOICE, "card_ref"),
    )
    return items.filter(card_ref, payer=F("customer"), method=Contract.PaymentMethod.CARD)


def to_charge(supplier: Supplier) -> QuerySet[OpenItem]:
    """The unpaid invoices of contracts that pay by card, except those whose money is already on its way."""
    return _paid_by_card(collectable(supplier.pk, timezone.localdate()), HAS_REFERENCE)


def without_reference(supplier: Supplier) -> QuerySet[Contract]:
    """The contracts whose invoices a list leaves out."""
    owed = _paid_by_card(collectable(supplier.pk, timezone.localdate()), Q(card_ref=""))
    return Contract.objects.filter(pk__in=owed.values(paying=of_payer(INVOICE)))


def declined_and_unpaid() -> QuerySet[CardItem]:
    """The last declined charge of each unpaid invoice, unless it is in a list again."""
    later = CardItem.objects.filter(invoice=OuterRef("invoice"), pk__gt=OuterRef("pk"))
    tried_again = later.filter(Q(is_open=True) | Q(approved__isnull=False))
    return CardItem.objects.filter(~Exists(tried_again), approved=False, invoice__entry__open__remaining__gt=0)


@transaction.atomic
def make_list(supplier: Supplier, day: date, *, actor: Actor, file_format: str = "csv") -> CardList:
    _fill(made := _begin(supplier, day, actor, file_format), unreported)
    return made


@transaction.atomic
def start_list(supplier: Supplier, day: date, *, actor: Actor, file_format: str = "csv") -> CardList:
    """As `make_list`, but a large list is only begun, and a worker makes it."""
    made = _begin(supplier, day, actor, file_format)
    if to_charge(supplier)[: FEW_INVOICES + 1].count() <= FEW_INVOICES:
        _fill(made, unreported)
    else:
        wake(TASK, {"list_id": made.pk})
    return made


def complete_list(list_id: int) -> None:
    complete(CardList, list_id, _fill, gettext_noop("Withdrew a card list"))


def wake_stalled(now: datetime) -> None:
    """For a lost message or a dead worker."""
    for begun in CardList.objects.filter(state=State.MAKING):
        if ProgressNote(begun.progress_path).is_silent(now):
            wake(TASK, {"list_id": begun.pk})


def _refuse_if_begun(lists: QuerySet[CardList]) -> None:
    if begun := lists.filter(state=State.MAKING).first():
        raise Refused(_("A card list of %(supplier)s is still being made.") % {"supplier": begun.supplier})


def _begin(supplier: Supplier, day: date, actor: Actor, file_format: str) -> CardList:
    require(actor, "payments.add_cardlist")
    supplier.refuse_in_trial()
    format_for(Job.CARDS, file_format)
    # Also before the lock, which the worker holds for as long as it works.
    _refuse_if_begun(theirs := CardList.objects.filter(supplier=supplier))
    lock_suppliers()
    _refuse_if_begun(theirs)
    return theirs.create(supplier=supplier, date=day, state=State.MAKING, file_format=file_format, made_by=actor)


@transaction.atomic
def _fill(made: CardList, on_progress: OnProgress) -> None:
    supplier = made.supplier
    entries = array("q", to_charge(supplier).order_by("pk").values_list("pk", flat=True).iterator())
    for index, some in enumerate(batched(entries, BATCH)):
        on_progress(index * BATCH, len(entries))
        # Checked again, since a clerk may have changed a contract meanwhile.
        unpaid = OpenItem.objects.filter(pk__in=in_lists.keys(some), remaining__gt=0)
        owed = _paid_by_card(unpaid, HAS_REFERENCE).order_by("pk")
        bulk.insert(
            CardItem(card_list_id=made.pk, invoice_id=invoice_id, reference=reference, amount=amount)
            for invoice_id, reference, amount in owed.values_list(INVOICE, of_payer(INVOICE, "card_ref"), "remaining")
        )
    if not made.items.exists():
        text = _("No invoice of %(supplier)s is left to charge to a card. An earlier list can be downloaded again.")
        raise Refused(text % {"supplier": supplier})
    sums = made.items.aggregate(count=Count("reference", distinct=True), total=Sum("amount"))
    made.state, made.count, made.total = State.OPEN, sums["count"], int(sums["total"])
    made.save()
    audit.record(made.made_by, gettext_noop("Made a card list"), made, count=made.count, total=made.total)


def list_file(card_list: CardList, *, actor: Actor) -> Iterator[bytes]:
    require(actor, "payments.add_cardlist")
    if CardList.objects.filter(pk=card_list.pk, state=State.WITHDRAWN).exists():
        raise Refused(_("The list was withdrawn. Its file could charge customers twice, so make a new list."))
    _refuse_if_begun(CardList.objects.filter(pk=card_list.pk))
    write = format_for(Job.CARDS, card_list.file_format).write
    assert write
    audit.record(actor, gettext_noop("Downloaded a card list"), card_list)
    totals = card_list.items.values_list("reference").annotate(total=Sum("amount")).alias(first=Min("pk"))
    charges = ((reference, int(total)) for reference, total in totals.order_by("first").iterator(BATCH))
    return iter(write(card_list.pk, card_list.date, charges))


@transaction.atomic
def withdraw(card_list: CardList, *, reason: str, actor: Actor) -> None:
    """For a list that the processor never got, or has cancelled. Its invoices can be listed again."""
    require(actor, "payments.add_cardlist")
    lock_suppliers()
    if not CardList.objects.filter(pk=card_list.pk, state__in=(State.OPEN, State.MAKING)).update(state=State.WITHDRAWN):
        raise Refused(_("The list is no longer open."))
    card_list.items.update(is_open=False)
    audit.record(actor, gettext_noop("Withdrew a card list"), card_list, require_reason(reason))


def load_card_results(
    content: Content,
    *,
    name: str,
    actor: Actor,
    dry_run: bool = False,
    on_progress: Callable[[int, int], None] | None = None,
) -> BankReport:
    require(actor, "payments.add_ledgerentry")
    with loading(content, kind="card-results", name=name, actor=actor, dry_run=dry_run) as (_file, report):
        first, others = _results(content)
        card_list = _open_list(first)
        for some in batched_freeing(chain([first], others), BATCH):
            _take(card_list, some, report, actor)
            if on_progress:
                on_progress(report.new, card_list.count)
        if missing := card_list.items.filter(is_open=True).order_by("pk").first():
            text = _("Charges of the list that have no result: %(count)s. The first is %(reference)s.")
            raise Refused(text % {"count": card_list.count - report.new, "reference": missing.reference})
        CardList.objects.filter(pk=card_list.pk).update(state=State.ANSWERED)
    return report


def _results(content: Content) -> tuple[CardResult, Iterator[CardResult]]:
    """The first and the rest, in the first format that reads the file. Those of open lists are tried first."""
    awaited = set(CardList.objects.filter(state=State.OPEN).values_list("file_format", flat=True))
    refusals = []
    for each in sorted(formats(Job.CARDS).values(), key=lambda each: each.code not in awaited):
        assert each.read
        try:
            return next(results := iter(each.read(content))), results
        except StopIteration:
            refusals.append(Refused(_("The file has no records.")))
        except Refused as refusal:
            refusals.append(refusal)
    raise refusals[0]


def _open_list(first: CardResult) -> CardList:
    if not (card_list := CardList.objects.filter(pk=first.list_no).first()):
        raise fault(first.record, _("card list"), _("no list has this number."))
    if card_list.state != State.OPEN:
        state = {"list": card_list, "state": card_list.get_state_display()}
        raise fault(first.record, _("card list"), _("list %(list)s is no longer open: %(state)s.") % state)
    return card_list


def _take(card_list: CardList, results: list[CardResult], report: BankReport, actor: Actor) -> None:
    asked = card_list.items.filter(reference__in=in_lists.codes(each.reference for each in results)).annotate(
        customer_id=F("invoice__customer"),
        number=F("invoice__number"),
        declined_before=Exists(CardItem.objects.filter(invoice=OuterRef("invoice"), approved=False)),
        was_a_slip=ReplacedSlip.of("invoice"),
    )
    waiting = grouped((item for item in asked.order_by("pk") if item.is_open), "reference")
    day = min(card_list.date, timezone.localdate())
    answered, payments, declined = [], [], []
    for result in results:
        if result.list_no != card_list.pk:
            raise fault(result.record, _("card list"), _("a file holds the results of one list only."))
        if not (items := waiting.pop(result.reference, None)):
            raise fault(result.record, _("card reference"), _("the list does not have it, or the file has it twice."))
        if result.amount != (total := sum(item.amount for item in items)):
            raise fault(result.record, _("amount"), _("the list asked for %(amount)s yen.") % {"amount": f"{total:,}"})
        report.amounts[_("Card approved") if result.approved else _("Card declined")].append(total)
        for item in items:
            item.is_open, item.approved = False, result.approved
            if result.approved:
                # The supplier chooses the day of a first charge, so any delay in it is the supplier's.
                is_first = not (item.declined_before or item.was_a_slip)
                details = {"about_id": item.invoice_id, "own_delay": is_first, "entered_by": actor}
                account = item.customer_id, card_list.supplier_id
                payments.append(payment(account, item.amount, day, LedgerEntry.Method.CARD, **details))
            else:
                item.reason = result.reason[:200]
                declined.append(Remark(result.record, "", f"{item.number}: {_('Card declined')} {item.reason}".strip()))
        answered += items
    bulk.update(answered, ["is_open", "approved", "reason"])
    post_payments(payments)
    report.add_warnings(declined)
    report.new += len(results)
