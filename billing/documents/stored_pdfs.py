"""The PDFs of an invoice and its reissues: rendered once, and from then on read from storage."""

import logging
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from datetime import date

from django.db import DatabaseError, transaction
from django.db.models import Q, QuerySet
from django.utils.translation import gettext_noop

from billing.charges.bills import drafts_with, new_bills
from billing.documents.content.invoice import Sheets, sheet_for
from billing.documents.hashed_files import flush_to_disk, read_stored, store
from billing.documents.pdf.render import render_sheet
from billing.documents.reissued import reissued_sheet
from billing.invoices.issuing import PDFS_A_TASK, invoice_for
from billing.models import Charge, Delivery, Invoice, InvoiceFile, Reissue, ReissueFile
from office import audit
from office.access import Actor, require
from office.batches import batched
from office.broker import wake
from office.db import locks
from office.errors import Refused
from office.models import AuditEntry
from tariffs.pricebook import PriceBook

logger = logging.getLogger(__name__)
State = Delivery.State
WITHOUT_PDF = (State.RENDERING, State.UNPRINTABLE)
STORED_TOGETHER = 25
# After this many storage failures in a row, the storage is assumed to be down, and no more attempts are made.
FAILURES_OF_AN_OUTAGE = 2

Failures = dict[int, Exception]
# An invoice as it was issued, or one of its reissues.
Document = tuple[Invoice, Reissue | None]


def render_missing(invoice_ids: Iterable[int], failures: Failures | None = None) -> int:
    """Returns how many PDFs were stored. An invoice that fails goes into `failures` and does not stop the others."""
    versions, rendered, failures = PriceBook().versions, 0, {} if failures is None else failures
    for some in batched(sorted(invoice_ids), STORED_TOGETHER):
        # Queried again for each batch, since another process may be rendering the same invoices.
        if documents := _without_file(some):
            sheets, contents = Sheets([invoice for invoice, _reissue in documents], versions), {}
            for invoice, reissue in documents:
                with _noting_failure(invoice, failures):
                    sheet = reissued_sheet(reissue, sheets) if reissue else sheets.of(invoice)
                    contents[invoice, reissue] = render_sheet(sheet)
            rendered += _store_files(contents, failures)
    return rendered


def _without_file(ids: list[int]) -> list[Document]:
    invoices = Invoice.objects.filter(pk__in=ids, file__isnull=True).select_related("charge", "supplier")
    reissues = Reissue.objects.filter(invoice__in=ids, file__isnull=True)
    return [
        *((each, None) for each in invoices.order_by("id")),
        *((each.invoice, each) for each in reissues.select_related("invoice__charge", "invoice__supplier")),
    ]


@contextmanager
def _noting_failure(invoice: Invoice, failures: Failures) -> Iterator[None]:
    try:
        yield
    except DatabaseError:
        raise  # not this invoice's fault; the periodic sweep task retries it
    except Exception as error:
        failures[invoice.pk], trouble = error, {"problem": _described(error)}
        if isinstance(error, OSError):
            logger.warning("The PDF of invoice %s could not be stored: %s", invoice.pk, error)
        else:
            trouble["state"] = State.UNPRINTABLE
            if not isinstance(error, Refused):
                logger.exception("Invoice %s could not be rendered.", invoice.pk)
        Delivery.objects.filter(pk=invoice.pk, state__in=WITHOUT_PDF).update(**trouble)


def _described(error: Exception) -> str:
    return str(error) if isinstance(error, OSError | Refused) else repr(error)


@transaction.atomic
def _store_files(contents: Mapping[Document, bytes], failures: Failures) -> int:
    ids, originals, reissued = [invoice.pk for invoice, _reissue in contents], [], []
    locks.lock(Delivery, ids)
    stored: set[tuple[int, int | None]] = {
        *((pk, None) for pk in InvoiceFile.objects.filter(pk__in=ids).values_list("pk", flat=True)),
        *ReissueFile.objects.filter(reissue__invoice__in=ids).values_list("reissue__invoice", "pk"),
    }
    in_a_row: list[Exception] = []
    for (invoice, reissue), content in contents.items():
        if (invoice.pk, reissue.pk if reissue else None) not in stored:
            with _noting_failure(invoice, failures):
                if len(in_a_row) >= FAILURES_OF_AN_OUTAGE:
                    raise in_a_row[-1]
                folder = f"{invoice.trial_folder}invoices/{invoice.month}/{invoice.pk // 10_000:04d}"
                name, sha256 = store(f"{folder}/{reissue or invoice}.pdf", content)
                if reissue:
                    reissued.append(ReissueFile(reissue=reissue, name=name, sha256=sha256))
                else:
                    originals.append(InvoiceFile(invoice=invoice, name=name, sha256=sha256))
            in_a_row = [*in_a_row, failures[invoice.pk]] if invoice.pk in failures else []
    flush_to_disk([*(file.name for file in originals), *(file.name for file in reissued)])
    InvoiceFile.objects.bulk_create(originals)
    ReissueFile.objects.bulk_create(reissued)
    _queue_deliveries([*(file.pk for file in originals), *(file.reissue.invoice_id for file in reissued)])
    return len(originals) + len(reissued)


def _queue_deliveries(ids: list[int]) -> None:
    """Of these, the ones whose PDFs are stored."""
    stored = Q(invoice__file__isnull=False) & (Q(reissue__isnull=True) | Q(reissue__file__isnull=False))
    # Only those in WITHOUT_PDF move on. The demo's old invoices are already posted, and are rendered on demand.
    deliveries = Delivery.objects.filter(stored, pk__in=ids).values_list("pk", "state", "email")
    emails = {pk: email for pk, state, email in deliveries if state in WITHOUT_PDF}
    to_mail = [pk for pk, email in emails.items() if email]
    Delivery.objects.filter(pk__in=to_mail).update(state=State.TO_MAIL, problem="")
    Delivery.objects.filter(pk__in=emails.keys() - to_mail).update(state=State.TO_PRINT, problem="", batch=None)
    if to_mail:
        wake("billing.tasks.mail_invoices", {"ids": to_mail})


def pdf_of(invoice: Invoice, reissue: Reissue | None = None) -> bytes:
    """The stored PDF of the original or of `reissue`, rendered now if the background task has not done it yet."""
    stored = ReissueFile.objects.filter(pk=reissue.pk) if reissue else InvoiceFile.objects.filter(pk=invoice.pk)
    if not (file := stored.first()):
        failures: Failures = {}
        render_missing([invoice.pk], failures)
        if not (file := stored.first()):
            raise Refused(_described(failures[invoice.pk])) from failures[invoice.pk]
    return read_stored(file.name, file.sha256)


def unprintable() -> QuerySet[Delivery]:
    return Delivery.objects.filter(state=State.UNPRINTABLE)


@transaction.atomic
def try_again(deliveries: QuerySet[Delivery], *, actor: Actor) -> int:
    """Queues unprintable deliveries again. A PDF that is already stored is reused, not rendered again."""
    require(actor, "billing.change_delivery")
    ids = list((deliveries & unprintable()).select_for_update().order_by("pk").values_list("pk", flat=True))
    for some in batched(ids, PDFS_A_TASK):
        Delivery.objects.filter(pk__in=some).update(state=State.RENDERING, problem="")
        _queue_deliveries(some)
        AuditEntry.objects.bulk_create(
            audit.entry(actor, gettext_noop("Tried a PDF again"), each) for each in Invoice.objects.filter(pk__in=some)
        )
        wake("billing.tasks.render_invoices", {"ids": some})
    return len(ids)


def download_pdf(invoice: Invoice, *, actor: Actor) -> bytes:
    """With its latest particulars."""
    latest = invoice.reissues.filter(kind=Reissue.Kind.CORRECTION).order_by("serial").last()
    return download_reissue(invoice, latest, actor=actor)


def download_reissue(invoice: Invoice, reissue: Reissue | None, *, actor: Actor) -> bytes:
    """None gives the original."""
    require(actor, "billing.view_invoice")
    content, which = pdf_of(invoice, reissue), {"reissue": str(reissue)} if reissue else {}
    audit.record(actor, gettext_noop("Downloaded an invoice"), invoice, **which)
    return content


def preview(charge: Charge, today: date) -> bytes:
    book = PriceBook()
    return render_sheet(sheet_for(invoice_for(new_bills(drafts_with(charge))[0], book, today), book.versions))
