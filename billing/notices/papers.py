"""A notice's PDF: made once, in the background, and from then on read from storage."""

import logging
from datetime import date, timedelta
from typing import Any

from django.db import DatabaseError, transaction
from django.db.models import Q, QuerySet
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from billing.documents.hashed_files import flush_to_disk, read_stored, store
from billing.documents.pdf.render import render_sheet
from billing.invoices import snapshot
from billing.models import ContractNotice, Delivery
from billing.notices.content import NoticeSheets, short_consent
from contracts.models import Customer
from office import audit
from office.access import Actor, require
from office.broker import wake
from office.db import locks
from office.errors import Refused

logger = logging.getLogger(__name__)
State = Delivery.State
TASK = "billing.tasks.render_notices"
# Each task queues the next, so that invoices take turns with a revision's notices.
PDFS_A_TASK = 25
# A worker has this long for those that it took. After a failure of the storage, they wait as long.
LEASE = timedelta(minutes=10)


def to_render() -> QuerySet[ContractNotice]:
    return ContractNotice.objects.filter(Q(at__isnull=True) | Q(at__lte=timezone.now()), state=State.RENDERING)


def way_to(customer: Customer) -> dict[str, Any]:
    """The fields of a notice that has its PDF. It goes by email only with the customer's consent."""
    if customer.email and customer.email_notices_on:
        return {"state": State.TO_MAIL, "email": customer.email, "email_consent_on": customer.email_notices_on}
    return {"state": State.TO_PRINT, "email": "", "email_consent_on": None}


def render_next(today: date) -> int:
    """Returns how many were tried. One that fails does not stop the others."""
    with transaction.atomic():
        ids = list(
            to_render().select_for_update(skip_locked=True).order_by("pk").values_list("pk", flat=True)[:PDFS_A_TASK]
        )
        ContractNotice.objects.filter(pk__in=ids).update(at=timezone.now() + LEASE)
    if not ids:
        return 0
    taken = ContractNotice.objects.filter(pk__in=ids, state=State.RENDERING)
    related = taken.select_related("contract__customer", "contract__supply_point")
    sheets, contents = NoticeSheets(today), {}
    for notice in related.prefetch_related("contract__years", "contract__options").order_by("pk"):
        try:
            contents[notice] = render_sheet(sheets.of(notice))
        except DatabaseError:
            raise
        except Exception as error:
            if not isinstance(error, Refused):
                logger.exception("Notice %s could not be rendered.", notice.pk)
            problem = str(error) if isinstance(error, Refused) else repr(error)
            taken.filter(pk=notice.pk).update(state=State.UNPRINTABLE, problem=problem, at=None)
    try:
        _store(contents)
    except OSError as error:
        logger.warning("The PDFs of notices could not be stored: %s", error)
        taken.update(problem=str(error))
    else:
        if to_render().exists():
            wake(TASK, {})
    return len(ids)


@transaction.atomic
def _store(contents: dict[ContractNotice, bytes]) -> None:
    locked = locks.locking(ContractNotice, [notice.pk for notice in contents])
    waiting = {each.pk for each in locked if each.state == State.RENDERING}
    names = []
    for notice in (each for each in contents if each.pk in waiting):
        customer = notice.contract.customer
        name, sha256 = store(f"notices/{notice.pk // 10_000:04d}/{notice}.pdf", contents[notice])
        names.append(name)
        made = {"file": name, "sha256": sha256, "short_consent_on": short_consent(notice), "at": None, "problem": ""}
        ContractNotice.objects.filter(pk=notice.pk).update(
            recipient=snapshot.recipient(customer), **made, **way_to(customer)
        )
    flush_to_disk(names)
    wake("billing.tasks.mail_invoices", {"ids": []})


def pdf_of(notice: ContractNotice) -> bytes:
    if not notice.file:
        raise Refused(_("Its PDF has not been made yet."))
    return read_stored(notice.file, notice.sha256)


def download_notice(notice: ContractNotice, *, actor: Actor) -> bytes:
    """What was made, or until then a preview that is marked as one."""
    require(actor, "billing.view_contractnotice")
    content = (
        pdf_of(notice) if notice.file else render_sheet(NoticeSheets(timezone.localdate()).of(notice, preview=True))
    )
    audit.record(actor, gettext_noop("Downloaded a notice"), notice)
    return content
