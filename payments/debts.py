"""How far each overdue invoice has come on the path from a reminder to a stop."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, timedelta

from billing.models import Invoice
from billing.models.invoices import load_charges
from contracts.models import Contract
from office.batches import grouped
from office.db import in_lists
from payments.holds import holds
from payments.models import CollectionSettings, OpenItem, Reminder
from payments.overdue import past_due
from tariffs.engine.periods import DAY

Kind, State = Reminder.Kind, Reminder.State


@dataclass
class Debt:
    item: OpenItem
    invoice: Invoice
    # The labels of what holds it.
    holds: list[str]
    # Released or dropped, oldest first.
    letters: list[Reminder]
    # The contracts on the invoice that still supply its customer.
    sites: set[int]
    # The first day that is long enough after its reading.
    earliest_stop: date

    @property
    def account(self) -> tuple[int, int]:
        return self.item.account

    @property
    def notices(self) -> list[Reminder]:
        """The released stop notices, from its first on. A second notice that only listed it does not count."""
        sent = [each for each in self.letters if each.state == State.RELEASED and each.kind != Kind.REMINDER]
        return next((sent[index:] for index, each in enumerate(sent) if each.kind == Kind.STOP), [])

    @property
    def second_notice(self) -> Reminder | None:
        """The latest, released or dropped, that followed its first."""
        after = [each for each in self.letters if each.pk > self.notices[0].pk] if self.notices else []
        seconds = [each for each in after if each.kind == Kind.SECOND_STOP]
        return max(seconds, key=lambda each: (each.state == State.RELEASED, each.pk), default=None)

    @property
    def stop_day(self) -> date:
        """The first day after all that its notices gave."""
        return max([self.earliest_stop, *(each.pay_by + DAY for each in self.notices if each.pay_by)])

    @property
    def has_both_notices(self) -> bool:
        return any(each.kind == Kind.SECOND_STOP for each in self.notices)

    def allows_stop(self, today: date) -> bool:
        return self.has_both_notices and self.stop_day <= today and not self.holds


def _billed_for(invoice: Invoice) -> tuple[set[int], date]:
    """Its contracts and the day of its reading. The old system's invoice was read no later than it was issued."""
    if old := invoice.opening:
        return {old.contract_id} if old.contract_id else set(), invoice.issued_on
    read_on = max(each.end for each in invoice.charges if each.kind == invoice.charge.kind)
    return {each.contract_id for each in invoice.charges}, read_on


def debts_of(customer_ids: Iterable[int], today: date) -> dict[tuple[int, int], list[Debt]]:
    """By account, oldest first, held or not. It takes a fixed number of queries."""
    if not (ids := set(customer_ids)):
        return grouped((), "account")
    conditions = {f"hold_{index}": each for index, each in enumerate(holds(today))}
    items = past_due(today).filter(customer__in=in_lists.keys(ids)).order_by("entry")
    items = items.annotate(**{name: condition for name, (_label, condition) in conditions.items()})
    loaded = items.select_related("entry__invoice__charge", "entry__invoice__opening").prefetch_related(
        "entry__invoice__reminders"
    )
    invoices = {item: item.entry.invoice for item in loaded if item.entry.invoice}
    if not invoices:
        return grouped((), "account")
    load_charges(invoices.values())
    running = Contract.objects.filter(customer__in=in_lists.keys(ids)).running(today, today)
    holders, wait = dict(running.values_list("pk", "customer")), timedelta(CollectionSettings.load().earliest_stop_days)
    billed_for = {invoice: _billed_for(invoice) for invoice in invoices.values()}
    debts = [
        Debt(
            item,
            invoice,
            holds=[str(label) for name, (label, _condition) in conditions.items() if getattr(item, name)],
            letters=sorted((each for each in invoice.reminders.all() if each.state != State.DRAFT), key=lambda e: e.pk),
            sites={pk for pk in billed_for[invoice][0] if holders.get(pk) == item.customer_id},
            earliest_stop=billed_for[invoice][1] + wait,
        )
        for item, invoice in invoices.items()
    ]
    return grouped(debts, "account")
