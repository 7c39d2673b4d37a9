"""Actions that may give up money: detecting that one does, asking a second person, and carrying it out afterwards."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import wraps
from typing import Any, ParamSpec, TypeVar

from django.contrib.auth.models import User
from django.db import transaction
from django.utils import timezone
from django.utils.module_loading import import_string
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from contracts.concessions.arguments import decode, describe, encode
from contracts.concessions.losses import LossSince
from contracts.models import Concession
from office import audit
from office.access import Actor, require, require_reason
from office.errors import Refused
from office.models import OfficeSettings

APPROVE, CONFIRM = "contracts.approve_concession", "contracts.confirm_concession"
State = Concession.State
Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")
# Called before the action, with its arguments by name. Returns None if they cannot give up money.
Measure = Callable[..., LossSince | None]


class GivesUpMoney(Refused):
    """Nothing was saved. `concession` is what to hand to `request_concession`."""

    def __init__(self, concession: Concession) -> None:
        text = _("This gives up %(amount)s, so it needs a reason and a second person's approval. Nothing was saved.")
        super().__init__(text % {"amount": amount_text(concession)})
        self.concession = concession


def amount_text(concession: Concession) -> str:
    known = _("¥%(amount)s") % {"amount": f"{concession.amount:,}"}
    if not concession.is_incomplete:
        return known
    return _("at least %(yen)s") % {"yen": known} if concession.amount else _("an amount that is not known yet")


@dataclass(frozen=True)
class Action:
    function: Callable[..., Any]
    title: str
    measure: Measure
    # The name of the argument that is a record with unsaved changes, if any.
    edited: str

    def run(self, arguments: Mapping[str, Any]) -> tuple[Any, Concession | None]:
        """Carries it out in the caller's transaction. Returns its result, and what it gave up as an unsaved record."""
        if not (loss_since := self.measure(**arguments)):
            return self.function(**arguments), None
        kept = {name: value for name, value in arguments.items() if name != "actor"}
        concession = Concession(
            action=f"{self.function.__module__}.{self.function.__name__}",
            title=self.title,
            arguments={name: encode(value, edited=name == self.edited) for name, value in kept.items()},
            particulars=describe(kept, self.edited),
            reason=arguments.get("reason", ""),
            entered_by=arguments["actor"],
        )
        result = self.function(**arguments)
        if not (loss := loss_since()).lines:
            return result, None
        concession.customer_id, concession.amount = loss.customer_id, loss.yen
        concession.lines = [[line.label.to_json(), line.before, line.after] for line in loss.lines]
        return result, concession

    def bind(self, args: tuple[Any, ...], kwargs: Mapping[str, Any]) -> dict[str, Any]:
        return inspect.signature(self.function).bind(*args, **kwargs).arguments


# By the decorated function.
ACTIONS: dict[Callable[..., Any], Action] = {}


def may_give_up(
    title: str, measure: Measure, *, edited: str = ""
) -> Callable[[Callable[Arguments, Result]], Callable[Arguments, Result]]:
    """Makes a business function raise GivesUpMoney, and save nothing, where one person would lower what is owed."""

    def decorate(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
        action = Action(function, title, measure, edited)

        @wraps(function)
        @transaction.atomic
        def guarded(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
            if kwargs.get("actor") is None:
                return function(*args, **kwargs)
            result, concession = action.run(action.bind(args, kwargs))
            if concession and OfficeSettings.load().second_person:
                raise GivesUpMoney(concession)
            if concession:
                _decide(concession, State.APPROVED, concession.entered_by)
            return result

        ACTIONS[guarded] = action
        return guarded

    return decorate


def unguarded(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """For a step of a larger action, which is measured as a whole."""
    return ACTIONS[function].function


@transaction.atomic
def attempt(function: Callable[Arguments, Result], *args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
    """Raises GivesUpMoney in a one-person office too, so that a page can show the amount first."""
    action = ACTIONS[function]
    result, concession = action.run(action.bind(args, kwargs))
    if concession:
        raise GivesUpMoney(concession)
    return result


@transaction.atomic
def request_concession(concession: Concession, *, reason: str, actor: User) -> Concession:
    """Stores what GivesUpMoney carried, for a second person. In a one-person office it is carried out at once."""
    concession.reason, concession.entered_by = require_reason(reason), actor
    waiting = Concession.objects.filter(state=State.WAITING, customer=concession.customer_id, action=concession.action)
    if same := next((each for each in waiting if each.arguments == concession.arguments), None):
        raise Refused(_("The same is already waiting for approval: %(concession)s.") % {"concession": same})
    if not OfficeSettings.load().second_person:
        if _carry_out(concession):
            raise Refused(_("The amount has changed since you saw it, so nothing was saved. Enter it again."))
        _decide(concession, State.APPROVED, actor)
        return concession
    concession.save()
    audit.record(actor, gettext_noop("Asked for a concession"), concession, concession.reason, amount=concession.amount)
    return concession


def _carry_out(concession: Concession) -> Concession | None:
    """Runs the action as its requester. If the amount has changed, rolls back and returns the new concession."""
    arguments = {name: decode(value) for name, value in concession.arguments.items()}
    if "today" in arguments:
        arguments["today"] = timezone.localdate()
    with transaction.atomic():
        _result, now = ACTIONS[import_string(concession.action)].run(arguments | {"actor": concession.entered_by})
        if now and (now.amount, now.is_incomplete) != (concession.amount, concession.is_incomplete):
            transaction.set_rollback(True)
            return now
    if not now:
        concession.amount, concession.lines = 0, []
    return None


def _decide(concession: Concession, state: str, actor: Actor, reason: str = "") -> None:
    concession.state, concession.decided_by, concession.decided_at = state, actor, timezone.now()
    concession.save()
    action = gettext_noop("Approved a concession") if state == State.APPROVED else gettext_noop("Rejected a concession")
    audit.record(actor, action, concession, reason or concession.reason, amount=concession.amount)


def _lock_waiting(concession: Concession) -> Concession:
    if not (current := Concession.objects.select_for_update().filter(pk=concession.pk, state=State.WAITING).first()):
        raise Refused(_("The concession has already been approved or rejected."))
    return current


def _require_second_person(concession: Concession, actor: Actor) -> None:
    """One of the two is an approver, so an office with a single approver can still write something off."""
    by_approver = concession.entered_by is not None and concession.entered_by.has_perm(APPROVE)
    if not (by_approver and actor and actor.has_perm(CONFIRM)):
        require(actor, APPROVE)


def approve_concession(concession: Concession, *, seen: int, actor: Actor) -> Concession:
    """`seen` is the amount that the second person was shown. A forecast may have moved since."""
    with transaction.atomic():
        concession = _lock_waiting(concession)
        _require_second_person(concession, actor)
        if actor and actor.pk == concession.entered_by_id and OfficeSettings.load().second_person:
            raise Refused(_("You asked for it, so a second person must approve it."))
        if seen == concession.amount:
            if not (now := _carry_out(concession)):
                _decide(concession, State.APPROVED, actor)
                return concession
            concession.amount, concession.lines = now.amount, now.lines
            concession.save()
    text = _("It now gives up %(amount)s, which is not what you saw. Look at it again.")
    raise Refused(text % {"amount": amount_text(concession)})


@transaction.atomic
def reject_concession(concession: Concession, *, reason: str, actor: Actor) -> Concession:
    """The requester may also reject it, to withdraw it."""
    concession = _lock_waiting(concession)
    if not (actor and actor.pk == concession.entered_by_id):
        _require_second_person(concession, actor)
    _decide(concession, State.REJECTED, actor, require_reason(reason))
    return concession
