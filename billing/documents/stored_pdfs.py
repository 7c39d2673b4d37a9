"""An invoice's PDF: rendered once, and then always the stored file."""

import logging
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from datetime import date

from django.db import DatabaseError, transaction
from django.db.models import QuerySet
from django.utils.translation import gettext_noop

from billing.documents.content.invoice import Sheets, sheet_for
from billing.documents.hashed_files import flush_to_disk, read_stored, store
from billing.documents.pdf.render import render_sheet
from billing.invoices.issuing import PDFS_A_TASK, make_invoice
from billing.models import Charge, Delivery, Invoice, InvoiceFile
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
# So many failures of the storage in a row mean that it is away, and that more tries would only wait for it.
FAILURES_OF_AN_OUTAGE = 2

Failures = dict[int, Exception]


def render_missing(invoice_ids: Iterable[int], failures: Failures | None = None) -> int:
    """One invoice that cannot be printed does not stop the others, and goes into `failures`. Counts the others."""
    versions, rendered, failures = PriceBook().versions, 0, {} if failures is None else failures
    for some in batched(sorted(invoice_ids), STORED_TOGETHER):
        # Asked anew for each few, since another process may be rendering the same ones.
        missing = Invoice.objects.filter(pk__in=some, file__isnull=True).select_related("charge", "supplier")
        if invoices := list(missing.order_by("id")):
            sheets, contents = Sheets(invoices, versions), {}
            for invoice in invoices:
                with _noting_failure(invoice, failures):
                    contents[invoice] = render_sheet(sheets.of(invoice))
            rendered += _keep(contents, failures)
    return rendered


@contextmanager
def _noting_failure(invoice: Invoice, failures: Failures) -> Iterator[None]:
    try:
        yield
    except DatabaseError:
        raise  # not this invoice's fault; the sweep tries again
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
def _keep(contents: Mapping[Invoice, bytes], failures: Failures) -> int:
    ids, files = [invoice.pk for invoice in contents], []
    locks.lock(Delivery, ids)
    stored = set(InvoiceFile.objects.filter(pk__in=ids).values_list("pk", flat=True))
    in_a_row: list[Exception] = []
    for invoice, content in contents.items():
        if invoice.pk not in stored:
            with _noting_failure(invoice, failures):
                if len(in_a_row) >= FAILURES_OF_AN_OUTAGE:
                    raise in_a_row[-1]
                name, sha256 = store(
                    f"invoices/{invoice.month}/{invoice.pk // 10_000:04d}/{invoice.number}.pdf", content
                )
                files.append(InvoiceFile(invoice=invoice, name=name, sha256=sha256))
            in_a_row = [*in_a_row, failures[invoice.pk]] if invoice.pk in failures else []
    flush_to_disk(file.name for file in files)
    InvoiceFile.objects.bulk_create(files)
    _send_on([file.pk for file in files])
    return len(files)


def _send_on(ids: list[int]) -> None:
    # The others are sample history, which is rendered only when someone opens it.
    deliveries = Delivery.objects.filter(pk__in=ids).values_list("pk", "state", "email")
    emails = {pk: email for pk, state, email in deliveries if state in WITHOUT_PDF}
    to_mail = [pk for pk, email in emails.items() if email]
    Delivery.objects.filter(pk__in=to_mail).update(state=State.TO_MAIL, problem="")
    Delivery.objects.filter(pk__in=emails.keys() - to_mail).update(state=State.TO_PRINT, problem="", batch=None)
    if to_mail:
        wake("billing.tasks.mail_invoices", {"ids": to_mail})


def pdf_of(invoice: Invoice) -> bytes:
    """Rendered now if its turn has not come yet."""
    stored = InvoiceFile.objects.filter(pk=invoice.pk)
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
    """Puts the unprintable ones on their way again. A PDF that was stored is not made anew, but read again."""
    require(actor, "billing.change_delivery")
    ids = list((deliveries & unprintable()).select_for_update().order_by("pk").values_list("pk", flat=True))
    for some in batched(ids, PDFS_A_TASK):
        Delivery.objects.filter(pk__in=some).update(state=State.RENDERING, problem="")
        _send_on(list(InvoiceFile.objects.filter(pk__in=some).values_list("pk", flat=True)))
        AuditEntry.objects.bulk_create(
            audit.entry(actor, gettext_noop("Tried a PDF again"), each) for each in Invoice.objects.filter(pk__in=some)
        )
        wake("billing.tasks.render_invoices", {"ids": some})
    return len(ids)


def download_pdf(invoice: Invoice, *, actor: Actor) -> bytes:
    require(actor, "billing.view_invoice")
    content = pdf_of(invoice)
    audit.record(actor, gettext_noop("Downloaded an invoice"), invoice)
    return content


def preview(charge: Charge, today: date) -> bytes:
    book = PriceBook()
    return render_sheet(sheet_for(make_invoice(charge, book, today), book.versions))
