"""An invoice's PDF: rendered once, stored with its hash, and checked whenever it is read."""

import hashlib
import logging
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from datetime import date

from django.core.files.base import ContentFile
from django.core.files.storage import FileSystemStorage, default_storage
from django.db import DatabaseError, transaction
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from billing.issuing import make_invoice
from billing.models import Charge, Delivery, Invoice, InvoiceFile
from billing.pdf.render import render_sheet
from billing.sheets.invoice import Sheets, sheet_for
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


def store(name: str, content: bytes) -> tuple[str, str]:
    """Returns the stored name and the hash. What a killed process left under that name was never recorded or seen."""
    sha256 = hashlib.sha256(content).hexdigest()
    if default_storage.exists(name):
        # A process that lost its connection, and so its lock, must not remove what another has since recorded.
        with suppress(Refused):
            read_stored(name, sha256)
            return name, sha256
        default_storage.delete(name)
    return default_storage.save(name, ContentFile(content)), sha256


def flush_to_disk(names: Iterable[str]) -> None:
    """Before their records commit, or a power cut could leave a recorded PDF empty."""
    if isinstance(default_storage, FileSystemStorage):
        paths = [default_storage.path(name) for name in names]
        for path in (*paths, *set(map(os.path.dirname, paths))):
            descriptor = os.open(path, os.O_RDONLY)
            try:
                os.fsync(descriptor)
            finally:
                os.close(descriptor)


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
    if not InvoiceFile.objects.filter(pk=invoice.pk).exists():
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
