"""Loading a bank's file in the admin: upload, preview, confirm."""

from collections.abc import Iterator
from typing import Any, ClassVar

from django import forms
from django.db import transaction
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from office.admin.blocks import Block, Notice, Table, first_of, yen
from office.admin.import_blocks import SHOWN_REMARKS
from office.admin.importing import ConfirmForm
from office.admin.pages import FormPage
from office.errors import Refused
from office.files import file_limits
from payments import previews
from payments.bank_files import BankReport, fingerprint


class BankFileForm(forms.Form):
    file = forms.FileField(
        label=gettext_lazy("File"),
        help_text=gettext_lazy("The 全銀 file as the bank gave it. Nothing is saved until you confirm the preview."),
        widget=forms.FileInput,
    )


class BankFilePage(FormPage):
    of_record, form_class, submit = False, BankFileForm, gettext_lazy("Preview")
    permissions = ("payments.add_ledgerentry",)
    kind: ClassVar[str]
    # The heading of the records that staff must still handle.
    left_over: ClassVar[Any]

    def load(self, content: bytes, name: str, *, dry_run: bool) -> BankReport:
        raise NotImplementedError

    def perform(self, form: BankFileForm) -> HttpResponse:
        file = form.cleaned_data["file"]
        file_limits.check_size(file.size)
        content = file.read()
        try:
            return self.preview(file.name, content, self.load(content, file.name, dry_run=True))
        except Refused as refusal:
            raise Refused(f"{file.name}: {refusal}") from refusal

    def post(self, request: HttpRequest) -> HttpResponseBase:
        if not (form := ConfirmForm(request.POST)).is_valid():
            return super().post(request)
        name, content, outcome = previews.redeem(form.cleaned_data["ticket"], kind=self.kind, user=self.user)
        with transaction.atomic():
            report = self.load(content, name, dry_run=False)
            if _outcome(report) == outcome:
                return self.done(_("Loaded %(file)s. Records: %(count)s.") % {"file": name, "count": report.new})
            transaction.set_rollback(True)
        overtaken = _("The stored data changed after your preview, so nothing was saved. Check it again.")
        return self.preview(name, content, report, Notice(overtaken, tone="warning"))

    def preview(self, name: str, content: bytes, report: BankReport, *first: Block) -> HttpResponse:
        ticket = previews.keep(name, content, _outcome(report), kind=self.kind, user=self.user)
        blocks = [*first, *self._blocks(name, report)]
        return self.show_form(ConfirmForm(initial={"ticket": ticket}), blocks=blocks, submit=_("Confirm and load"))

    def _blocks(self, name: str, report: BankReport) -> Iterator[Block]:
        if report.summary:
            yield Notice("", report.summary)
        yield Table(
            _("Preview of %(file)s") % {"file": name},
            ["", _("Count"), _("amount")],
            [(label, len(amounts), yen(sum(amounts))) for label, amounts in report.amounts.items()],
            footer=[_("Total"), report.new, yen(sum(map(sum, report.amounts.values())))],
            empty=_("The file has no records."),
            note=_("Nothing is saved yet."),
        )
        if rows := [(str(each.row), each.text) for each in report.warnings[:SHOWN_REMARKS]]:
            note = first_of(len(rows), len(report.warnings))
            yield Table(self.left_over, [_("Record"), ""], rows, note=note)


def _outcome(report: BankReport) -> str:
    """Equal for two runs that would show the same preview, in whichever language."""
    return fingerprint(list(report.amounts.values()), [each.row for each in report.warnings])
