"""An invoice's PDF: rendered once, and then always the stored file."""

import logging
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from datetime import date

from django.db import DatabaseError, transaction
from django.utils.translation import gettext_noop

from billing.issuing import make_invoice
from billing.models import Charge, Delivery, Invoice, InvoiceFile
from billing.pdf.render import render_sheet
from billing.sheets.invoice import Sheets, sheet_for
from billing.storage import flush_to_disk, read_stored, store
from office import among, audit
from office.access import Actor, require
from office.batches import batched
from office.broker import wake
from office.errors import Refused
from tariffs.pricebook import PriceBook

logger = logging.getLogger(__name__)
State = Delivery.State
WITHOUT_PDF = (State.RENDERING, State.UNPRINTABLE)
STORED_TOGETHER = 25


def render_missing(invoice_ids: Iterable[int]) -> int:
    """One invoice that cannot be printed does not stop the others. Returns how many were rendered."""
    versions, rendered = PriceBook().versions, 0
    for some in batched(sorted(invoice_ids), STORED_TOGETHER):
        # Asked anew for each few, since another process may be rendering the same ones.
        missing = Invoice.objects.filter(pk__in=some, file__isnull=True).select_related("charge", "supplier")
        if invoices := list(missing.order_by("id")):
            sheets, contents = Sheets(invoices, versions), {}
            for invoice in invoices:
                with _noting_failure(invoice):
                    contents[invoice] = render_sheet(sheets.of(invoice))
            rendered += _keep(contents)
    return rendered


@contextmanager
def _noting_failure(invoice: Invoice) -> Iterator[None]:
    def note(**trouble: str) -> None:
        Delivery.objects.filter(pk=invoice.pk, state__in=WITHOUT_PDF).update(**trouble)

    try:
        yield
    except OSError as error:
        logger.warning("The PDF of invoice %s could not be stored: %s", invoice.pk, error)
        note(problem=str(error))
    except Refused as refusal:
        note(state=State.UNPRINTABLE, problem=str(refusal))
    except DatabaseError:
        raise  # not this invoice's fault; the sweep tries again
    except Exception as error:
        logger.exception("Invoice %s could not be rendered.", invoice.pk)
        note(state=State.UNPRINTABLE, problem=repr(error))


@transaction.atomic
def _keep(contents: Mapping[Invoice, bytes]) -> int:
    ids, files = [invoice.pk for invoice in contents], []
    among.lock(Delivery, ids)
    stored = set(InvoiceFile.objects.filter(pk__in=ids).values_list("pk", flat=True))
    for invoice, content in contents.items():
        if invoice.pk not in stored:
            with _noting_failure(invoice):
                name, sha256 = store(
                    f"invoices/{invoice.month}/{invoice.pk // 10_000:04d}/{invoice.number}.pdf", content
                )
                files.append(InvoiceFile(invoice=invoice, name=name, sha256=sha256))
    flush_to_disk(file.name for file in files)
    InvoiceFile.objects.bulk_create(files)
    # The others are sample history, which is rendered only when someone opens it.
    deliveries = Delivery.objects.filter(pk__in=[file.pk for file in files]).values_list("pk", "state", "email")
    emails = {pk: email for pk, state, email in deliveries if state in WITHOUT_PDF}
    to_mail = [pk for pk, email in emails.items() if email]
    Delivery.objects.filter(pk__in=to_mail).update(state=State.TO_MAIL, problem="")
    Delivery.objects.filter(pk__in=emails.keys() - to_mail).update(state=State.TO_PRINT, problem="")
    if to_mail:
        wake("billing.tasks.mail_invoices", {"ids": to_mail})
    return len(files)


def pdf_of(invoice: Invoice) -> bytes:
    """Rendered now if its turn has not come yet."""
    stored = InvoiceFile.objects.filter(pk=invoice.pk)
    if not (file := stored.first()):
        render_missing([invoice.pk])
        file = stored.first()
    if file:
        return read_stored(file.name, file.sha256)
    raise Refused(Delivery.objects.get(pk=invoice.pk).problem)


def download_pdf(invoice: Invoice, *, actor: Actor) -> bytes:
    require(actor, "billing.view_invoice")
    content = pdf_of(invoice)
    audit.record(actor, gettext_noop("Downloaded an invoice"), invoice)
    return content


def preview(charge: Charge, today: date) -> bytes:
    book = PriceBook()
    return render_sheet(sheet_for(make_invoice(charge, book, today), book.versions))
