"""An invoice's PDF: rendered once, stored with its hash, and checked whenever it is read."""

import hashlib
import logging
from collections.abc import Iterable, Mapping
from datetime import date

from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.db import DatabaseError, transaction
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from billing.issuing import make_invoice
from billing.models import Charge, Delivery, Invoice, InvoiceFile
from billing.pdf.render import render_sheet
from billing.sheets.invoice import sheet_for
from office import audit
from office.access import Actor, require
from office.broker import wake
from office.errors import Refused
from tariffs.engine.definition import Version
from tariffs.pricebook import PriceBook

logger = logging.getLogger(__name__)
State = Delivery.State
WITHOUT_PDF = (State.RENDERING, State.UNPRINTABLE)


def render_missing(invoice_ids: Iterable[int]) -> int:
    """One invoice that cannot be printed does not stop the others. Returns how many were rendered."""
    versions, rendered = PriceBook().versions, 0
    invoices = Invoice.objects.filter(pk__in=list(invoice_ids), file__isnull=True)
    for invoice in invoices.select_related("charge", "supplier").order_by("id"):
        waiting = Delivery.objects.filter(pk=invoice.pk, state__in=WITHOUT_PDF)
        try:
            # Another process may have got to it while this one rendered the others.
            rendered += not _is_stored(invoice) and _render(invoice, versions)
        except OSError as error:
            logger.warning("The PDF of invoice %s could not be stored: %s", invoice.pk, error)
            waiting.update(problem=str(error))
        except Refused as refusal:
            waiting.update(state=State.UNPRINTABLE, problem=str(refusal))
        except DatabaseError:
            raise  # not this invoice's fault; the sweep tries again
        except Exception as error:
            logger.exception("Invoice %s could not be rendered.", invoice.pk)
            waiting.update(state=State.UNPRINTABLE, problem=repr(error))
    return rendered


def _is_stored(invoice: Invoice) -> bool:
    return InvoiceFile.objects.filter(pk=invoice.pk).exists()


def _render(invoice: Invoice, versions: Mapping[int, Version]) -> bool:
    content = render_sheet(sheet_for(invoice, versions))
    with transaction.atomic():
        delivery = Delivery.objects.select_for_update().get(pk=invoice.pk)
        if _is_stored(invoice):
            return False
        name, sha256 = store(f"invoices/{invoice.month}/{invoice.pk // 10_000:04d}/{invoice.number}.pdf", content)
        InvoiceFile.objects.create(invoice=invoice, name=name, sha256=sha256)
        if delivery.state not in WITHOUT_PDF:
            return True  # sample history, which is rendered only when someone opens it
        delivery.state, delivery.problem = State.TO_MAIL if delivery.email else State.TO_PRINT, ""
        delivery.save(update_fields=["state", "problem"])
        if delivery.email:
            wake("billing.tasks.mail_invoices", {"ids": [invoice.pk]})
    return True


def store(name: str, content: bytes) -> tuple[str, str]:
    """Returns the stored name and the hash. What a killed process left under that name was never recorded or seen."""
    default_storage.delete(name)
    return default_storage.save(name, ContentFile(content)), hashlib.sha256(content).hexdigest()


def read_stored(name: str, sha256: str) -> bytes:
    try:
        with default_storage.open(name) as stored:
            content: bytes = stored.read()
    except OSError as error:
        raise Refused(_("The PDF %(name)s cannot be read: %(why)s") % {"name": name, "why": error.strerror}) from error
    if hashlib.sha256(content).hexdigest() != sha256:
        raise Refused(_("The PDF %(name)s was altered after it was stored. Restore it from a backup.") % {"name": name})
    return content


def pdf_of(invoice: Invoice) -> bytes:
    """Rendered now if its turn has not come yet."""
    if not _is_stored(invoice):
        render_missing([invoice.pk])
    if file := InvoiceFile.objects.filter(pk=invoice.pk).first():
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
