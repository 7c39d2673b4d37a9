"""Staff's decisions about notices."""

from django.db import transaction
from django.db.models import F, Max, QuerySet
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from billing.documents import mailing
from billing.models import ContractNotice, Delivery, NoticeText
from billing.notices import papers
from billing.notices.due import due_notices
from contracts.billing_data import locked_contract
from contracts.models import Contract, Customer
from office import audit
from office.access import Actor, require, require_reason
from office.broker import wake
from office.errors import Refused
from tariffs.models import Supplier

State = Delivery.State
SEND = "billing.change_contractnotice"
# A notice that has not reached the customer, and is not on its way.
STUCK = (*Delivery.TROUBLE, State.WRITTEN)
DROPPABLE = (ContractNotice.DUE, State.TO_PRINT, *STUCK)


@transaction.atomic
def send_notices(notices: QuerySet[ContractNotice], *, actor: Actor, expected: int | None = None) -> int:
    """Hands those that are due to the workers, provided that there are as many as the user was shown."""
    require(actor, SEND)
    for supplier in Supplier.in_trial():
        if notices.filter(contract__tariff__supplier=supplier).exists():
            supplier.refuse_in_trial()
    count = (notices & due_notices()).update(state=State.RENDERING, revision=F("revision") + 1)
    if not count:
        raise Refused(_("No notice is waiting to be sent."))
    if expected not in (None, count):
        raise Refused(_("It changed after you saw it. Look at it again."))
    subject = notices.first() if count == 1 == notices.count() else None
    audit.record(actor, gettext_noop("Sent notices"), subject or _("contract notices"), count=count)
    wake(papers.TASK, {})
    return count


def _change(seen: ContractNotice, states: tuple[str, ...], **values: object) -> None:
    unchanged = ContractNotice.objects.filter(pk=seen.pk, revision=seen.revision, state__in=states)
    if not unchanged.update(revision=F("revision") + 1, **values):
        raise Refused(_("It changed after you saw it. Look at it again."))


@transaction.atomic
def drop_notices(notices: QuerySet[ContractNotice], *, reason: str, actor: Actor, expected: int | None = None) -> int:
    """For those that are not needed, or were given in another way. They stay listed, with the reason."""
    require(actor, SEND)
    reason, subject = require_reason(reason), notices.first()
    dropped = {"state": ContractNotice.DROPPED, "problem": reason, "revision": F("revision") + 1}
    count = notices.filter(state__in=DROPPABLE).update(**dropped)
    if not (count and subject) or expected not in (None, count):
        raise Refused(_("It changed after you saw it. Look at it again."))
    action = gettext_noop("Decided not to send notices")
    audit.record(actor, action, subject if count == 1 else _("contract notices"), reason, count=count)
    return count


@transaction.atomic
def retry_notice(seen: ContractNotice, *, by_post: bool, actor: Actor) -> None:
    """The same PDF, if it has one. Without `by_post` it goes as the customer's consent and address now allow."""
    require(actor, SEND)
    way = papers.way_to(Customer() if by_post else seen.contract.customer) if seen.file else {"state": State.RENDERING}
    _change(seen, STUCK, **way, attempts=0, at=None, problem="", batch=None)
    before = {"state": seen.state, "email": seen.email, "problem": seen.problem}
    audit.record(actor, gettext_noop("Sent a notice again"), seen, before=before, after=way)
    if seen.file:
        wake(mailing.TASK, {"ids": []})
    else:
        wake(papers.TASK, {})


@transaction.atomic
def add_notice(contract: Contract, *, actor: Actor, like: ContractNotice | None = None) -> ContractNotice:
    """A further notice, due now: of the contract's terms, or in place of `like`, which stays as it was sent."""
    require(actor, SEND)
    contract = locked_contract(contract)
    if contract.state != Contract.State.ACTIVE:
        raise Refused(_("Contract %(contract)s is not activated.") % {"contract": contract})
    if not NoticeText.objects.filter(supplier__tariffs=contract.tariff_id).exists():
        supplier = contract.tariff.supplier
        raise Refused(_("%(supplier)s has not entered its text of notices.") % {"supplier": supplier})
    like = like or ContractNotice(kind=ContractNotice.Kind.START, day=contract.start_date)
    same = contract.notices.filter(kind=like.kind, day=like.day)
    if waiting := same.exclude(state__in=(*ContractNotice.SENT, ContractNotice.DROPPED)).first():
        raise Refused(_("Notice %(notice)s says the same, and has not been sent yet.") % {"notice": waiting})
    serial = same.aggregate(last=Max("serial", default=0))["last"] + 1
    notice = contract.notices.create(kind=like.kind, day=like.day, version_id=like.version_id, serial=serial)
    audit.record(actor, gettext_noop("Added a notice"), notice)
    return notice
