"""Reminders and supply-stop notices: drafted by the scheduler, and released by staff."""

from datetime import date, timedelta

from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from billing.documents.hashed_files import flush_to_disk, read_stored, store
from billing.documents.pdf.merging import merge
from billing.documents.pdf.render import render_sheet
from billing.documents.print_batches import BATCH_SIZE
from billing.invoices.issuing import lock_customers
from office import audit
from office.access import Actor, require, require_reason
from office.batches import batched
from office.errors import Refused
from office.files.storage import StorageError
from payments.debts import Debt, debts_of
from payments.holds import to_chase
from payments.letters import letter
from payments.models import CollectionSettings, Reminder, Stop
from payments.stores.printing import with_reminder_slip
from tariffs.engine.payment import next_working_day
from tariffs.engine.periods import DAY
from tariffs.pricebook import PriceBook

Kind, State = Reminder.Kind, Reminder.State


def _unheld(debts: list[Debt]) -> list[Debt]:
    return [each for each in debts if not each.holds]


def _kind_due(debts: list[Debt], stopped: set[int], today: date, limits: CollectionSettings, book: PriceBook) -> str:
    """The letter due now, if any. An invoice brings each kind once; dropped ones count."""
    # A new first notice for these would only put off the day that the customer has already been given.
    warned = stopped.union(*(d.sites for d in debts if d.has_both_notices or (d.notices and not d.second_notice)))
    kinds = set()
    for debt in debts:
        days = (today - (debt.invoice.grace_until or today)).days
        if not debt.letters and days >= limits.reminder_days:
            kinds.add(Kind.REMINDER)
        lapsed = any(each.pay_by and each.pay_by < today for each in debt.letters)
        is_first = all(each.kind != Kind.STOP for each in debt.letters)
        if lapsed and is_first and days >= limits.stop_days and debt.sites - warned:
            kinds.add(Kind.STOP)
        if debt.notices and not debt.second_notice and debt.sites - stopped:
            # Due once the next working day would be too late to name the same date.
            following = next_working_day(today + DAY, book.days_off(debt.item.supplier_id))
            if following + timedelta(limits.second_warning_days) >= debt.stop_day:
                kinds.add(Kind.SECOND_STOP)
    return next((each for each in (Kind.SECOND_STOP, Kind.STOP, Kind.REMINDER) if each in kinds), "")


def _pay_by(reminder: Reminder, debts: list[Debt], today: date) -> date:
    limits = CollectionSettings.load()
    if reminder.kind == Kind.REMINDER:
        day = today + timedelta(limits.days_to_pay)
    else:
        days = limits.stop_warning_days if reminder.kind == Kind.STOP else limits.second_warning_days
        given = [each.pay_by for debt in debts for each in debt.notices if each.pay_by]
        day = max(today + timedelta(days), min(each.stop_day for each in debts) - DAY, *given)
    return next_working_day(day, PriceBook().days_off(reminder.supplier_id))


def draft_reminders(today: date, *, actor: Actor = None) -> int:
    """Bring the drafts into line with what is overdue. Returns how many there are."""
    require(actor, "payments.change_reminder")
    limits, drafts = CollectionSettings.load(), Reminder.objects.filter(state=State.DRAFT)
    customers = {
        *to_chase(today, limits.reminder_days).values_list("customer", flat=True),
        *to_chase(today).filter(entry__invoice__reminders__kind=Kind.STOP).values_list("customer", flat=True),
        *drafts.values_list("customer", flat=True),
    }
    book = PriceBook()
    for some in batched(sorted(customers), 500):
        with transaction.atomic():
            lock_customers(some)
            stored = {each.account: each for each in drafts.filter(customer__in=some)}
            stops = Stop.objects.filter(customer__in=some, state__in=Stop.OPEN)
            stopped = set(stops.values_list("contract", flat=True))
            for (customer_id, supplier_id), owed in debts_of(some, today).items():
                if kind := _kind_due(debts := _unheld(owed), stopped, today, limits, book):
                    draft = stored.pop((customer_id, supplier_id), None) or Reminder(
                        customer_id=customer_id, supplier_id=supplier_id
                    )
                    draft.kind, draft.total = kind, sum(each.item.remaining for each in debts)
                    draft.save()
                    draft.invoices.set(each.invoice.pk for each in debts)
            drafts.filter(pk__in=[each.pk for each in stored.values()]).delete()
    return drafts.count()


def _rendered(reminder: Reminder, today: date, *, preview: bool) -> bytes:
    owed = debts_of([reminder.customer_id], today)[reminder.account]
    if owed and not _unheld(owed):
        raise Refused(_("The letter is held: %(cause)s.") % {"cause": owed[0].holds[0]})
    items = [each.item for each in _unheld(owed)]
    drafted = reminder.total, set(reminder.invoices.values_list("pk", flat=True))
    if (sum(item.remaining for item in items), {item.entry.invoice_id for item in items}) != drafted:
        raise Refused(
            _("What %(customer)s owes has changed since the letter was drafted. Draft the letters again.")
            % {"customer": reminder.customer}
        )
    reminder.pay_by = _pay_by(reminder, _unheld(owed), today)
    return render_sheet(with_reminder_slip(letter(reminder, items, today, preview=preview), reminder, items))


def _draft(seen: Reminder) -> Reminder:
    lock_customers([seen.customer_id])
    if current := Reminder.objects.filter(pk=seen.pk, state=State.DRAFT, kind=seen.kind, total=seen.total).first():
        return current
    raise Refused(_("It changed after you saw it. Look at it again."))


@transaction.atomic
def release_reminder(seen: Reminder, *, actor: Actor, today: date) -> Reminder:
    require(actor, "payments.change_reminder")
    reminder = _draft(seen)
    content = _rendered(reminder, today, preview=False)
    reminder.file, reminder.sha256 = store(
        f"{reminder.supplier.folder}reminders/{today:%Y-%m}/{reminder.pk}.pdf", content
    )
    flush_to_disk([reminder.file])
    reminder.state, reminder.decided_by, reminder.decided_at = State.RELEASED, actor, timezone.now()
    reminder.save()
    audit.record(actor, gettext_noop("Released a reminder"), reminder, total=reminder.total, pay_by=reminder.pay_by)
    return reminder


@transaction.atomic
def drop_reminder(seen: Reminder, *, reason: str, actor: Actor) -> None:
    require(actor, "payments.change_reminder")
    Reminder.objects.filter(pk=_draft(seen).pk).update(state=State.DROPPED, decided_by=actor, decided_at=timezone.now())
    audit.record(actor, gettext_noop("Dropped a reminder"), seen, require_reason(reason))


def reminder_pdf(reminder: Reminder, today: date, *, actor: Actor = None) -> bytes:
    """The stored letter, or a marked preview of a draft."""
    require(actor, "payments.view_reminder")
    if reminder.state == State.DROPPED:
        raise Refused(_("The letter was dropped, so it has no PDF."))
    content = read_stored(reminder.file, reminder.sha256) if reminder.file else _rendered(reminder, today, preview=True)
    audit.record(actor, gettext_noop("Downloaded a reminder"), reminder)
    return content


def released_on(day: date) -> QuerySet[Reminder]:
    return Reminder.objects.filter(state=State.RELEASED, decided_at__date=day)


def letters_pdf(day: date, part: int, *, actor: Actor, left_out: list[str] | None = None) -> bytes:
    """One part, counted from 0, of the letters released on a day, in postal-code order.

    Given `left_out`, a lost or altered letter is named there and does not stop the others.
    """
    require(actor, "payments.view_reminder")
    # Parts follow the order of release, so that releasing more letters that day does not change a full part.
    letters = released_on(day).select_related("customer").order_by("decided_at", "pk")
    some = sorted(letters[part * BATCH_SIZE : (part + 1) * BATCH_SIZE], key=lambda each: each.customer.postal_code)
    pdfs = []
    for each in some:
        try:
            pdfs.append(read_stored(each.file, each.sha256))
        except Refused as refusal:
            if left_out is None or isinstance(refusal.__cause__, StorageError):
                raise
            left_out.append(f"{each.customer}: {refusal}")
    content = merge(pdfs)
    audit.record(actor, gettext_noop("Downloaded reminders to print"), str(day), count=len(pdfs))
    return content
