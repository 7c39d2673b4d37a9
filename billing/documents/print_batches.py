"""Invoices and notices that go by post, gathered into batches in postal-code order."""

from datetime import date
from typing import Any

from django.db import transaction
from django.db.models import F, QuerySet, TextField
from django.db.models.fields.json import KeyTextTransform, KeyTransform
from django.db.models.functions import Coalesce
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from billing.documents.pdf.merging import merge
from billing.documents.stored_pdfs import FAILURES_OF_AN_OUTAGE, pdf_of
from billing.models import ContractNotice, Delivery, PrintBatch
from billing.notices import papers
from office import audit
from office.access import Actor, require
from office.batches import batched
from office.errors import Refused
from office.files.storage import StorageError

State = Delivery.State
# A merged PDF is built in memory.
BATCH_SIZE = 400
IN_BATCH = (State.PRINTED, State.POSTED)
# The key of a delivery or a notice, and that of the reissue that goes in place of the original.
Document = tuple[int, int | None]


def in_postal_order(deliveries: QuerySet[Any]) -> QuerySet[Any]:
    if deliveries.model is ContractNotice:
        return deliveries.order_by(KeyTextTransform("postal_code", "recipient"), "pk")
    # Not `KT` with the whole path: Django then drops the join to the invoice.
    printed = KeyTextTransform("postal_code", KeyTransform("recipient", "invoice__printed"))
    code = Coalesce("reissue__postal_code", printed, output_field=TextField())
    return deliveries.order_by(code, "invoice__customer_id", "pk")


@transaction.atomic
def make_batches(*, actor: Actor) -> list[PrintBatch]:
    """Batches all that waits to be printed, separately for each supplier. Notices have batches of their own."""
    require(actor, "billing.change_delivery")
    batches = []
    for kind, whose in ((Delivery, "invoice__supplier"), (ContractNotice, "contract__tariff__supplier")):
        waiting = kind.objects.filter(state=State.TO_PRINT)
        for supplier_id in sorted(set(waiting.values_list(whose, flat=True))):
            theirs = in_postal_order(waiting.filter(**{whose: supplier_id})).select_for_update(of=["self"])
            for ids in batched(list(theirs.values_list("pk", flat=True)), BATCH_SIZE):
                batch = PrintBatch.objects.create(
                    supplier_id=supplier_id, made_by=actor, size=len(ids), of_notices=kind is ContractNotice
                )
                kind.objects.filter(pk__in=ids).update(state=State.PRINTED, batch=batch, problem="")
                audit.record(actor, gettext_noop("Made a print batch"), batch, count=len(ids))
                batches.append(batch)
    if not batches:
        raise Refused(_("No invoice is waiting to be printed."))
    return batches


def batch_pdf(batch: PrintBatch, *, actor: Actor) -> bytes:
    """Renders any missing PDFs. An invoice whose PDF cannot be read or rendered is skipped: see `left_out`."""
    require(actor, "billing.view_invoice")
    content, documents = merged(batch)
    audit.record(actor, gettext_noop("Downloaded a print batch"), batch, count=len(documents))
    return content


def merged(batch: PrintBatch) -> tuple[bytes, list[Document]]:
    """The PDF, and what is in it."""
    pdfs, documents, refusals, in_a_row = {}, [], {}, 0
    contents = in_postal_order(batch.contents.filter(state__in=IN_BATCH))
    for delivery in contents if batch.of_notices else contents.select_related("invoice", "reissue"):
        try:
            pdf = papers.pdf_of(delivery) if batch.of_notices else pdf_of(delivery.invoice, delivery.reissue)
            pdfs[delivery.pk], in_a_row = pdf, 0
            documents.append((delivery.pk, None if batch.of_notices else delivery.reissue_id))
        except Refused as refusal:
            refusals[delivery.pk] = refusal
            in_a_row += _is_temporary(refusal)
            if in_a_row >= FAILURES_OF_AN_OUTAGE:
                raise
    if in_a_row and not pdfs:
        raise next(filter(_is_temporary, refusals.values()))
    if recovered := list(left_out(batch).filter(pk__in=pdfs).values_list("pk", flat=True)):
        batch.contents.filter(pk__in=recovered).update(problem="")
    for pk, cause in refusals.items():
        delivery_in_batch = batch.contents.filter(pk=pk)
        delivery_in_batch.update(problem=str(cause))
        state = State.TO_PRINT if _is_temporary(cause) else State.UNPRINTABLE
        delivery_in_batch.filter(state=State.PRINTED).update(state=state, revision=F("revision") + 1)
    return merge(pdfs.values()), documents


def documents_in(batch: PrintBatch) -> list[Document]:
    """As it stands now. A delivery may leave its batch, or get a reissue."""
    contents = batch.contents.filter(state__in=IN_BATCH, problem="")
    if batch.of_notices:
        return [(pk, None) for pk in contents.values_list("pk", flat=True)]
    return list(contents.values_list("pk", "reissue"))


def _is_temporary(refusal: Refused) -> bool:
    return isinstance(refusal.__cause__, StorageError)


def left_out(batch: PrintBatch) -> QuerySet[Any]:
    return batch.contents.exclude(problem="")


@transaction.atomic
def mark_posted(batch: PrintBatch, *, day: date, actor: Actor) -> None:
    require(actor, "billing.change_delivery")
    if not PrintBatch.objects.filter(pk=batch.pk, posted_on__isnull=True).update(posted_on=day):
        raise Refused(_("The batch is already marked as posted."))
    batch.contents.filter(state=State.PRINTED).update(state=State.POSTED)
    audit.record(actor, gettext_noop("Posted a print batch"), batch, day=day)
