import sys
from argparse import ArgumentParser
from collections.abc import Iterable
from datetime import date
from typing import Any, TypeVar

from django.db.models import Model
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from billing.documents.e_invoice.document import download_e_invoice
from billing.management.run_command import usage_month
from billing.models import Invoice
from contracts.models import Route
from fieldwork.route_lines import route_file
from office import audit
from office.commands import OfficeCommand
from office.errors import Refused
from office.files.tables import stream_csv
from office.files.values import parse_code
from operations.exports import LISTINGS
from payments import cards, debits
from payments.figures.sheets import figures_workbook, statistics
from payments.formats.registry import Job, format_for, formats
from payments.journal import journal
from payments.left_out import left_out
from payments.models import CardList, Collector, DebitRequest
from payments.month_end import month_end_workbook
from payments.overdue_slips import overdue_slips, slips_text
from tariffs.imports import parse_supplier
from tariffs.models import Supplier

# Each kind besides the lists, with the options that it needs.
NEEDS = {
    "debit": ("supplier", "date"),
    "cards": ("supplier", "date"),
    "e-invoice": ("invoice",),
    "journal": ("supplier", "month"),
    "month-end": ("month",),
    "statistics": ("supplier", "month"),
    "figures": ("supplier", "month"),
    "route": ("route", "month"),
}
Record = TypeVar("Record", bound=Model)


class Command(OfficeCommand):
    help = "Write a list, a route, a bank file, an e-invoice, the journal or a month's figures to standard output."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("kind", choices=[*LISTINGS, *NEEDS], metavar="KIND", help="one of: %(choices)s")
        parser.add_argument("--month", type=usage_month, metavar="YYYY-MM")
        parser.add_argument("--invoice", metavar="NUMBER")
        parser.add_argument("--route", metavar="CODE")
        parser.add_argument("--supplier", metavar="CODE")
        parser.add_argument("--collector", metavar="CODE", help="the bank or agent that a debit request is for")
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

    def content(self, kind: str, options: dict[str, Any]) -> Iterable[bytes]:
        if kind == "debit" and options["again"] is not None:
            return debits.request_file_in_parts(_found(DebitRequest, pk=options["again"]), actor=None)
        if kind == "cards" and options["again"] is not None:
            return cards.list_file(_found(CardList, pk=options["again"]), actor=None)
        collector = None
        if kind == "debit" and options["collector"]:
            collector = _collector(options["collector"], options["supplier"])
            options["supplier"] = collector.supplier.code
        if missing := [f"--{name}" for name in NEEDS.get(kind, ()) if not options[name]]:
            raise Refused(_("This export needs %(options)s.") % {"options": ", ".join(missing)})
        if kind == "e-invoice":
            return [download_e_invoice(_found(Invoice, number=options["invoice"]), actor=None)]
        if kind == "route":
            route = _found(Route, code=parse_code(options["route"]))
            return route_file(route, options["month"], today=timezone.localdate(), actor=None)
        if kind == "debit":
            return self.debit_request(_supplier(options["supplier"]), options["date"], collector)
        if kind == "cards":
            return self.card_list(_supplier(options["supplier"]), options["date"], options["format"] or "csv")
        return self.figures(kind, options)

    def figures(self, kind: str, options: dict[str, Any]) -> Iterable[bytes]:
        month = options["month"]
        content: Iterable[bytes]
        if kind == "journal":
            write = format_for(Job.JOURNAL, options["format"] or "yayoi").write
            assert write
            content = [write(journal(_supplier(options["supplier"]), month))]
        elif kind == "statistics":
            content = stream_csv(*statistics(_supplier(options["supplier"]), month))
        elif kind == "figures":
            content = [figures_workbook(_supplier(options["supplier"]), month, timezone.localdate())]
        else:
            content = [month_end_workbook(month)] if kind == "month-end" else stream_csv(*LISTINGS[kind](month))
        audit.record(None, gettext_noop("Exported a list"), kind, month=month)
        return content

    def debit_request(self, supplier: Supplier, day: date, collector: Collector | None) -> Iterable[bytes]:
        self.name_slips(supplier, "debit")
        try:
            request = debits.request_debits(supplier, day, actor=None, collector=collector)
        finally:
            for contract, why in left_out():
                if contract.tariff.supplier_id == supplier.pk:
                    text = _("Left out: contract %(contract)s. %(why)s")
                    self.stderr.write(text % {"contract": contract, "why": why})
        self.stderr.write(
            _("Debit request %(request)s: %(count)s debits.") % {"request": request, "count": request.count}, str
        )
        return request.file_parts()

    def card_list(self, supplier: Supplier, day: date, file_format: str) -> Iterable[bytes]:
        for contract in cards.without_reference(supplier).iterator():
            self.stderr.write(_("Left out: contract %(contract)s has no card reference.") % {"contract": contract})
        self.name_slips(supplier, "card")
        made = cards.make_list(supplier, day, file_format=file_format, actor=None)
        self.stderr.write(_("Card list %(list)s: %(count)s charges.") % {"list": made, "count": made.count}, str)
        return cards.list_file(made, actor=None)

    def name_slips(self, supplier: Supplier, method: str) -> None:
        if count := overdue_slips(timezone.localdate()).filter(supplier=supplier, method=method).count():
            self.stderr.write(slips_text(count))


def _no_such(model: type[Model], code: object) -> Refused:
    return Refused(_("There is no %(what)s “%(code)s”.") % {"what": model._meta.verbose_name, "code": code})


def _found(model: type[Record], **key: object) -> Record:
    if record := model._default_manager.filter(**key).first():
        return record
    raise _no_such(model, *key.values())


def _collector(code: str, supplier: str | None) -> Collector:
    found = Collector.objects.filter(code=code.lower(), **({"supplier": _supplier(supplier)} if supplier else {}))
    if not found:
        raise _no_such(Collector, code)
    if len(found) > 1:
        raise Refused(_("This export needs %(options)s.") % {"options": "--supplier"})
    return found[0]


def _supplier(code: str) -> Supplier:
    try:
        supplier: Supplier = parse_supplier(code)
    except ValueError as error:
        raise Refused(str(error)) from error
    return supplier
