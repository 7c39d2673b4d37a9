"""Correcting the particulars of invoices, and making copies."""

import hashlib
from collections.abc import Iterator
from functools import cached_property
from itertools import islice
from typing import Any

from django import forms
from django.contrib import messages
from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.utils import timezone
from django.utils.html import format_html, format_html_join
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from billing.admin import shared
from billing.admin.deliveries import DELIVER
from billing.documents.stored_pdfs import download_reissue
from billing.invoices import particulars, reissues
from billing.models import Invoice, Reissue, ReissueRun
from billing.models.reissues import Particular
from contracts.models import Customer, SupplyPoint
from office.admin.blocks import Block, Button, Facts, Notice, Table, admin_url, badge, change, link
from office.admin.forms import autocomplete
from office.admin.pages import FormPage, download
from office.errors import Refused
from office.hooks import record_blocks, record_changed
from tariffs.fields import MonthFormField
from tariffs.models import Supplier

CORRECT = "billing.correct_particulars"
COUNTED, LISTED = 1000, 30
# For each model: the particular that each of its fields is printed in.
PRINTED_IN: dict[Any, dict[str, str]] = {
    Customer: dict.fromkeys(("name", "honorific"), "name") | dict.fromkeys(("postal_code", "address"), "address"),
    SupplyPoint: {"address": "site"},
    Supplier: {"name": "issuer_name", "registration_no": "registration_no"}
    | dict.fromkeys(("postal_code", "address"), "issuer_address"),
}


def _changes(changes: Any) -> str:
    lines = ((Particular(particular).label, change(old, new)) for particular, old, new in changes)
    return format_html_join("", "<div>{}: {}</div>", lines)


class ScopeForm(forms.Form):
    particulars = forms.MultipleChoiceField(
        label=gettext_lazy("What was wrong"),
        choices=Particular,
        widget=forms.CheckboxSelectMultiple,
        help_text=gettext_lazy("Leave out what was right at the time, such as the address of a customer who moved."),
    )
    reason = forms.CharField(label=gettext_lazy("Reason"), max_length=500)
    # A digest of the differences that the page showed.
    seen = forms.CharField(widget=forms.HiddenInput, required=False)


class WideScopeForm(ScopeForm):
    customer = autocomplete(ReissueRun, "customer", required=False)
    supplier = autocomplete(ReissueRun, "supplier", required=False)
    first_month = MonthFormField(label=gettext_lazy("First usage month"), required=False)
    last_month = MonthFormField(label=gettext_lazy("Last usage month"), required=False)
    field_order = ("customer", "supplier", "first_month", "last_month")


class CorrectManyPage(FormPage):
    """The first press shows the differences, and the second corrects them."""

    slug, title, permissions = "correct_many", gettext_lazy("Correct names and addresses"), (CORRECT,)
    of_record, submit = False, gettext_lazy("Show the differences")
    run: ReissueRun | None = None

    def make_form(self, **kwargs: Any) -> forms.BaseForm:
        query = self.request.GET
        keys = {name: query[name] for name in ("customer", "supplier") if query.get(name, "").isdecimal()}
        initial: dict[str, Any] = {name: key for name, key in keys.items() if len(key) < 18}
        return WideScopeForm(initial=initial | {"particulars": query.get("wrong", "").split(",")}, **kwargs)

    @cached_property
    def found(self) -> list[particulars.Difference]:
        return list(islice(particulars.differences(self.run), COUNTED + 1)) if self.run else []

    def digest(self) -> str:
        shown = [(each.invoice.pk, each.changes) for each in self.found]
        return hashlib.sha256(repr((str(self.run), shown)).encode()).hexdigest()

    def blocks(self) -> Iterator[Block]:
        lines = [
            _("Put the customer's, the supply point's or the supplier's record right first."),
            _("Each invoice that differs from it is then sent again as a correction. No amount or due date changes."),
        ]
        yield Notice("", lines)
        if self.run:
            yield self._preview(self.run)
        elif runs := list(ReissueRun.objects.order_by("-pk")[:10]):
            yield _runs_table(runs)

    def _preview(self, run: ReissueRun) -> Table:
        title = _("Invoices that differ: %(count)s") % {"count": f"{len(self.found):,}"}
        if len(self.found) > COUNTED:
            figures = {"least": f"{COUNTED:,}", "most": f"{particulars.candidates(run).count():,}"}
            title = _("Invoices that differ: over %(least)s, and at most %(most)s") % figures
        listed = sorted(self.found, key=lambda each: not each.obstacle)[:LISTED]
        rows = [
            (
                each.invoice,
                each.invoice.month,
                each.invoice.customer,
                format_html("{}{}", _changes(each.changes), badge(each.obstacle, "bad") if each.obstacle else ""),
            )
            for each in listed
        ]
        columns = [_("invoice"), _("usage month"), _("customer"), _("old and new")]
        note = _("Nothing is saved yet.")
        note += " " + _("Only %(count)s are listed.") % {"count": LISTED} if len(self.found) > LISTED else ""
        return Table(title, columns, rows, note=note, empty=_("No invoice differs from today's records."))

    def perform(self, form: forms.Form) -> HttpResponse:
        scope = {name: value for name, value in form.cleaned_data.items() if name not in ("reason", "seen")}
        reissues.check_scope(run := ReissueRun(invoice=self.record, **scope))
        self.run = run
        if not self.found or form.cleaned_data["seen"] != self.digest():
            shared.refill(form, seen=self.digest())
            return self.show_form(form, **({"submit": _("Correct and send them")} if self.found else {}))
        reissues.correct_particulars(
            run, reason=form.cleaned_data["reason"], actor=self.user, today=timezone.localdate()
        )
        if not run.finished:
            return self.done(_("The invoices are being corrected in the background."), self.request.path)
        if run.left_out:
            text = _("Invoices left as they were, since the new particulars cannot be printed: %(count)s")
            messages.warning(self.request, text % {"count": run.left_out})
        text = _("Invoices corrected and on their way: %(count)s") % {"count": run.corrected}
        return self.done(text, admin_url(run.invoice or run.customer or Invoice))


class CorrectOnePage(CorrectManyPage):
    slug, of_record = "correct_particulars", True

    @classmethod
    def offered(cls, record: Invoice) -> bool:
        return bool(particulars.compare([record.pk], Particular.values))

    def get(self, request: HttpRequest) -> HttpResponse:
        self.run = ReissueRun(invoice=self.record, particulars=Particular.values)
        wrong = [change.particular for each in self.found for change in each.changes]
        form = ScopeForm(initial={"particulars": wrong, "seen": self.digest()})
        return self.show_form(form, submit=_("Correct and send them"))

    def make_form(self, **kwargs: Any) -> forms.BaseForm:
        return ScopeForm(**kwargs)


def _runs_table(runs: list[ReissueRun]) -> Table:
    rows = [
        (
            each.started_on,
            str(each),
            each.reason,
            each.corrected,
            each.left_out,
            badge(_("Finished"), "good") if each.finished else badge(_("In progress"), "info"),
        )
        for each in runs
    ]
    columns = [_("date"), _("invoices"), _("reason"), _("corrected"), _("left out"), _("state")]
    note = _("An invoice is left out if its new particulars cannot be printed. Show the differences to see why.")
    return Table(_("Latest corrections of particulars"), columns, rows, note=note)


class CopyPage(FormPage):
    slug, title, permissions = "copy", gettext_lazy("Make a copy"), (DELIVER,)

    def blocks(self) -> Iterator[Block]:
        customer = self.record.customer
        facts = [
            (_("customer"), customer),
            (_("address"), f"{customer.postal_code} {customer.address}"),
            (_("email"), customer.email),
        ]
        yield Facts(self.record, facts, note=_("A copy is marked 再発行, and goes to the present address."))

    def make_form(self, **kwargs: Any) -> forms.BaseForm:
        ways = {"download": _("Download the PDF"), "post": _("Put it in the next print batch")}
        ways |= {"email": _("Send by email")} if self.record.customer.email else {}
        shared.ask_revision(form := super().make_form(**kwargs), self.record.delivery)
        form.fields["way"] = forms.ChoiceField(
            label=_("Method"), choices=list(ways.items()), initial="download", widget=forms.RadioSelect
        )
        return form

    def perform(self, form: forms.Form) -> HttpResponse:
        way, today = form.cleaned_data["way"], timezone.localdate()
        if way == "download":
            copy = reissues.make_copy(self.record, actor=self.user, today=today)
            return download(download_reissue(self.record, copy, actor=self.user), f"{copy}.pdf", "application/pdf")
        (delivery := self.record.delivery).revision = form.cleaned_data["revision"]
        reissues.send_copy(delivery, by_email=way == "email", actor=self.user, today=today)
        return self.done(_("It waits to be emailed.") if way == "email" else _("It goes into the next print batch."))


def reissue_called(invoice: Invoice, serial: str) -> Reissue | None:
    """None for 0, which is the original."""
    reissue = invoice.reissues.filter(serial=serial).first() if serial.isdecimal() and len(serial) < 5 else None
    if not reissue and serial != "0":
        raise Refused(_("The invoice has no such PDF."))
    return reissue


@record_blocks(Invoice).connect
def _on_an_invoice(request: HttpRequest, invoice: Invoice) -> Iterator[Block]:
    def pdf(serial: int) -> str:
        return link(admin_url(invoice, "pdf", reissue=serial), "PDF")

    rows = [
        (
            each.issued_on,
            each.get_kind_display(),
            _changes(each.changes),
            each.reason,
            str(each.issued_by or ""),
            pdf(each.serial),
        )
        for each in invoice.reissues.select_related("issued_by").order_by("-serial")
    ]
    if rows:
        columns = [_("issued on"), _("kind"), _("old and new"), _("reason"), _("made by"), ""]
        yield Table(_("Reissues"), columns, [*rows, (invoice.issued_on, _("The original"), "", "", "", pdf(0))])


@record_blocks(Customer).connect
def _on_a_customer(request: HttpRequest, customer: Customer) -> Iterator[Button]:
    if request.user.has_perm(CORRECT) and Invoice.objects.filter(customer=customer).exists():
        yield Button(CorrectManyPage.title, _url(ReissueRun(customer=customer), [Particular.NAME]))


def _url(run: ReissueRun, wrong: list[str]) -> str:
    whose = {"customer": run.customer_id} if run.customer_id else {"supplier": run.supplier_id}
    return admin_url(Invoice, CorrectManyPage.slug, **whose, wrong=",".join(wrong))


def _offer(request: HttpRequest, before: Any, after: Any) -> None:
    if not (before and after):
        return
    fields = PRINTED_IN[type(after)].items()
    wrong = sorted({particular for name, particular in fields if getattr(before, name) != getattr(after, name)})
    if wrong:
        transaction.on_commit(lambda: _tell(request, after, wrong), robust=True)


def _tell(request: HttpRequest, record: Any, wrong: list[str]) -> None:
    # A file may change thousands of records, and one message is enough.
    if vars(request).get("told_of_particulars"):
        return
    run = ReissueRun(particulars=wrong)
    if isinstance(record, Supplier):
        run.supplier = record
    elif isinstance(record, Customer):
        run.customer = record
    else:
        run.customer_id = record.contracts.order_by("start_date").values_list("customer", flat=True).last()
    if (run.supplier_id or run.customer_id) and any(particulars.differences(run)):
        vars(request)["told_of_particulars"] = True
        then: str = _("Ask a clerk to correct them.")
        if request.user.has_perm(CORRECT):
            then = format_html("<strong><u>{}</u></strong>", link(_url(run, wrong), CorrectManyPage.title))
        text = _("Issued invoices show the earlier particulars. If those were wrong, the invoices need correcting.")
        messages.warning(request, format_html("{} {}", text, then))


for _model in PRINTED_IN:
    record_changed(_model).connect(_offer)
