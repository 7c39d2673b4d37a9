import sys
from argparse import ArgumentParser
from collections.abc import Iterator
from datetime import date
from typing import Any

from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from billing.documents.e_invoice.document import download_e_invoice
from billing.management.run_command import usage_month
from billing.models import Invoice
from office import audit
from office.commands import OfficeCommand
from office.errors import Refused
from office.files.tables import stream_csv
from operations.exports import LISTINGS
from payments import debits
from payments.formats.registry import Job, format_for, formats
from payments.journal import journal
from payments.left_out import left_out
from payments.models import Collector, DebitRequest
from payments.month_end import month_end_workbook
from tariffs.imports import parse_supplier
from tariffs.models import Supplier

NEEDS = {"debit": ("supplier", "date"), "journal": ("supplier", "month"), "month-end": ("month",)}
NEEDS["e-invoice"] = ("invoice",)


class Command(OfficeCommand):
    help = "Write a list, a bank file, an e-invoice, the journal or the month-end workbook to standard output."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("kind", choices=[*LISTINGS, *NEEDS], metavar="KIND", help="one of: %(choices)s")
        parser.add_argument("--month", type=usage_month, metavar="YYYY-MM")
        parser.add_argument("--invoice", metavar="NUMBER")
        parser.add_argument("--supplier", metavar="CODE")
        parser.add_argument("--collector", metavar="CODE", help="the bank or agent that a debit request is for")
        parser.add_argument("--date", type=date.fromisoformat, metavar="YYYY-MM-DD", help="the day of a debit")
        parser.add_argument("--format", choices=formats(Job.JOURNAL), default="yayoi", help="of the journal")
        parser.add_argument("--again", type=int, metavar="ID", help="write that debit request once more")

    def handle(self, *args: Any, kind: str, **options: Any) -> None:
        for part in self.content(kind, options):
            sys.stdout.buffer.write(part)
        sys.stdout.buffer.flush()

    def content(self, kind: str, options: dict[str, Any]) -> Iterator[bytes]:
        if kind == "debit" and options["again"] is not None:
            if not (request := DebitRequest.objects.filter(pk=options["again"]).first()):
                raise Refused(
                    _("There is no %(what)s “%(code)s”.") % {"what": _("debit request"), "code": options["again"]}
                )
            yield debits.request_file(request, actor=None)
            return
        if kind == "debit" and options["collector"]:
            options["collector"] = _collector(options["collector"], options["supplier"])
            options["supplier"] = options["collector"].supplier.code
        if missing := [f"--{name}" for name in NEEDS.get(kind, ()) if not options[name]]:
            raise Refused(_("This export needs %(options)s.") % {"options": ", ".join(missing)})
        if kind == "e-invoice":
            yield download_e_invoice(_invoice(options["invoice"]), actor=None)
            return
        if kind == "debit":
            yield self.debit_request(options)
            return
        supplier = _supplier(options["supplier"]) if kind == "journal" else None
        audit.record(None, gettext_noop("Exported a list"), kind, month=options["month"])
        if supplier:
            write = format_for(Job.JOURNAL, options["format"]).write
            assert write
            yield write(journal(supplier, options["month"]))
        elif kind == "month-end":
            yield month_end_workbook(options["month"])
        else:
            yield from stream_csv(*LISTINGS[kind](options["month"]))

    def debit_request(self, options: dict[str, Any]) -> bytes:
        supplier = _supplier(options["supplier"])
        try:
            request = debits.request_debits(
                supplier, options["date"], actor=None, collector=options["collector"] or None
            )
        finally:
            for contract, why in left_out():
                if contract.tariff.supplier_id == supplier.pk:
                    self.stderr.write(
                        _("Left out: contract %(contract)s. %(why)s") % {"contract": contract, "why": why}
                    )
        self.stderr.write(
            _("Debit request %(request)s: %(count)s debits.") % {"request": request, "count": request.count}, str
        )
        return bytes(request.content)


def _collector(code: str, supplier: str | None) -> Collector:
    found = Collector.objects.filter(code=code.lower(), **({"supplier": _supplier(supplier)} if supplier else {}))
    if not found:
        raise Refused(_("There is no %(what)s “%(code)s”.") % {"what": _("collector"), "code": code})
    if len(found) > 1:
        raise Refused(_("This export needs %(options)s.") % {"options": "--supplier"})
    return found[0]


def _invoice(number: str) -> Invoice:
    if invoice := Invoice.objects.filter(number=number).first():
        return invoice
    raise Refused(_("There is no %(what)s “%(code)s”.") % {"what": _("invoice"), "code": number})


def _supplier(code: str) -> Supplier:
    try:
        supplier: Supplier = parse_supplier(code)
    except ValueError as error:
        raise Refused(str(error)) from error
    return supplier
