"""Whether gas is really on. A contract runs on while it is suspended, or cut off for non-payment."""

from datetime import date

from django.db.models import Exists, OuterRef, Q, QuerySet, TextChoices
from django.db.models.expressions import Case, Value, When
from django.utils.translation import gettext_lazy as _

from contracts.hooks import cut_off
from contracts.models import Contract, Suspension


class Supply(TextChoices):
    """Those that a caller is likeliest to ring about come first."""

    CUT_OFF = "cut_off", _("Cut off for non-payment")
    SUSPENDED = "suspended", _("Suspended")
    ENDING = "ending", _("Ending")
    NOT_STARTED = "not_started", _("Not started yet")
    RUNNING = "running", _("Running")
    APPLIED = "applied", _("Application")
    ENDED = "ended", _("Ended")


def supply_on(day: date) -> Case:
    """A contract's `Supply`, to annotate or filter a query with."""
    not_resumed = Q(resumed_on__isnull=True) | Q(resumed_on__gt=day)
    suspended = Suspension.objects.filter(not_resumed, contract=OuterRef("pk"), stopped_on__lt=day)
    cases = [
        (Q(state=Contract.State.APPLIED), Supply.APPLIED),
        (Q(end_date__lt=day), Supply.ENDED),
        (Q(start_date__gt=day), Supply.NOT_STARTED),
        *((condition(), Supply.CUT_OFF) for condition in cut_off),
        (Exists(suspended), Supply.SUSPENDED),
        (Q(end_date__isnull=False), Supply.ENDING),
    ]
    return Case(*(When(when, then=Value(then.value)) for when, then in cases), default=Value(Supply.RUNNING.value))


def with_supply(contracts: QuerySet[Contract], day: date) -> QuerySet[Contract]:
    """For `supply_of`, which then needs no query."""
    return contracts.annotate(supply=supply_on(day))


def supply_of(contract: Contract, day: date) -> Supply:
    if "supply" not in vars(contract):
        contract = with_supply(Contract.objects.only("pk"), day).get(pk=contract.pk)
    return Supply(vars(contract)["supply"])
