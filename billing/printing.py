"""Invoices that go by post, gathered into batches in postal-code order."""

from datetime import date

from django.db import transaction
from django.db.models import QuerySet
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from billing.models import Delivery, PrintBatch
from billing.pdf.merging import merge
from billing.storage import read_stored
from office import audit
from office.access import Actor, require
from office.batches import batched
from office.errors import Refused

State = Delivery.State
# A merged PDF is built in memory.
BATCH_SIZE = 400


def in_postal_order(deliveries: QuerySet[Delivery]) -> QuerySet[Delivery]:
    return deliveries.order_by("invoice__printed__recipient__postal_code", "invoice__customer_id", "pk")


@transaction.atomic
def make_batches(*, actor: Actor) -> list[PrintBatch]:
    """Of all that waits to be printed, supplier by supplier."""
    require(actor, "billing.change_delivery")
    waiting, batches = Delivery.objects.filter(state=State.TO_PRINT), []
    for supplier_id in sorted(set(waiting.values_list("invoice__supplier", flat=True))):
        theirs = in_postal_order(waiting.filter(invoice__supplier=supplier_id)).select_for_update(of=["self"])
        for ids in batched(list(theirs.values_list("pk", flat=True)), BATCH_SIZE):
            batches.append(batch := PrintBatch.objects.create(supplier_id=supplier_id, made_by=actor, size=len(ids)))
            Delivery.objects.filter(pk__in=ids).update(state=State.PRINTED, batch=batch)
            audit.record(actor, gettext_noop("Made a print batch"), batch, count=len(ids))
    if not batches:
        raise Refused(_("No invoice is waiting to be printed."))
    return batches


def batch_pdf(batch: PrintBatch, *, actor: Actor) -> bytes:
    require(actor, "billing.view_invoice")
    files = in_postal_order(batch.deliveries.all()).values_list("invoice__file__name", "invoice__file__sha256")
    content = merge(read_stored(*file) for file in files)
    audit.record(actor, gettext_noop("Downloaded a print batch"), batch)
    return content


@transaction.atomic
def mark_posted(batch: PrintBatch, *, day: date, actor: Actor) -> None:
    require(actor, "billing.change_delivery")
    if not PrintBatch.objects.filter(pk=batch.pk, posted_on__isnull=True).update(posted_on=day):
        raise Refused(_("The batch is already marked as posted."))
    batch.deliveries.update(state=State.POSTED)
    audit.record(actor, gettext_noop("Posted a print batch"), batch, day=day)
