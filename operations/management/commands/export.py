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
from payments import cards, debits
from payments.formats.registry import Job, format_for, formats
from payments.journal import journal
from payments.models import CardList, DebitRequest
from payments.month_end import month_end_workbook
from tariffs.imports import parse_supplier
from tariffs.models import Supplier

NEEDS = {"debit": ("supplier", "date"), "journal": ("supplier", "month"), "month-end": ("month",)}
NEEDS["e-invoice"] = ("invoice",)
NEEDS["cards"] = ("supplier", "date")


class Command(OfficeCommand):
    help = "Write a list, a bank file, an e-invoice, the journal or the month-end workbook to standard output."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("kind", choices=[*LISTINGS, *NEEDS], metavar="KIND", help="one of: %(choices)s")
        parser.add_argument("--month", type=usage_month, metavar="YYYY-MM")
        parser.add_argument("--invoice", metavar="NUMBER")
        parser.add_argument("--supplier", metavar="CODE")
        parser.add_argument(
            "--date", type=date.fromisoformat, metavar="YYYY-MM-DD", help="the day of a debit or charge"
        )
        parser.add_argument(
            "--format", choices=[*formats(Job.JOURNAL), *formats(Job.CARDS)], help="of the journal or cards"
        )
        parser.add_argument("--again", type=int, metavar="ID", help="write that debit request or card list once more")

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
        if kind == "cards" and options["again"] is not None:
            if not (card_list := CardList.objects.filter(pk=options["again"]).first()):
                raise Refused(
                    _("There is no %(what)s “%(code)s”.") % {"what": _("card list"), "code": options["again"]}
                )
            yield from cards.list_file(card_list, actor=None)
            return
        if missing := [f"--{name}" for name in NEEDS.get(kind, ()) if not options[name]]:
            raise Refused(_("This export needs %(options)s.") % {"options": ", ".join(missing)})
        if kind == "e-invoice":
            yield download_e_invoice(_invoice(options["invoice"]), actor=None)
            return
        if kind == "debit":
            request = debits.request_debits(_supplier(options["supplier"]), options["date"], actor=None)
            self.stderr.write(
                _("Debit request %(request)s: %(count)s debits.") % {"request": request, "count": request.count}, str
            )
            yield bytes(request.content)
            return
        if kind == "cards":
            yield from self.card_list(_supplier(options["supplier"]), options["date"], options["format"] or "csv")
            return
        supplier = _supplier(options["supplier"]) if kind == "journal" else None
        audit.record(None, gettext_noop("Exported a list"), kind, month=options["month"])
        if supplier:
            write = format_for(Job.JOURNAL, options["format"] or "yayoi").write
            assert write
            yield write(journal(supplier, options["month"]))
        elif kind == "month-end":
            yield month_end_workbook(options["month"])
        else:
            yield from stream_csv(*LISTINGS[kind](options["month"]))

    def card_list(self, supplier: Supplier, day: date, file_format: str) -> Iterator[bytes]:
        for contract in cards.without_reference(supplier).iterator():
            self.stderr.write(_("Left out: contract %(contract)s has no card reference.") % {"contract": contract})
        made = cards.make_list(supplier, day, file_format=file_format, actor=None)
        self.stderr.write(_("Card list %(list)s: %(count)s charges.") % {"list": made, "count": made.count}, str)
        return cards.list_file(made, actor=None)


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
