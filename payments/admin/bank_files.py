"""Loading a bank's file in the admin: upload, preview, confirm."""

from collections.abc import Iterator
from typing import Any, ClassVar

from django import forms
from django.contrib.auth.models import User
from django.http import HttpResponse
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from office.admin.blocks import Block, Notice, Progress, Table, first_of, yen
from office.admin.import_blocks import SHOWN_REMARKS
from office.admin.importing import UploadPage
from office.files.content import Content
from office.imports import uploads
from office.models import Upload
from office.progress import OnProgress, ProgressNote
from payments.bank_files import BankReport, fingerprint
from payments.models import CardList, DebitRequest


def being_made(record: DebitRequest | CardList) -> Progress:
    done, total = ProgressNote(record.progress_path).read()
    advice = _("It will be tried again by itself. If this stays, have someone check that a worker is running.")
    return Progress(record.get_state_display(), done, total, note="" if total else advice)


class BankFileForm(forms.Form):
    file = forms.FileField(
        label=gettext_lazy("File"),
        help_text=gettext_lazy("The 全銀 file as the bank gave it. Nothing is saved until you confirm the preview."),
        widget=forms.FileInput,
    )


class BankFilePage(UploadPage):
    form_class, confirm = BankFileForm, gettext_lazy("Confirm and load")
    permissions = ("payments.add_ledgerentry",)
    kind: ClassVar[str]
    # The heading of the records that staff must still handle.
    left_over: ClassVar[Any]
    on_progress: OnProgress

    def load(self, content: Content, name: str, *, dry_run: bool) -> BankReport:
        """A worker may call it, so it can use `self.user` and `self.on_progress`, but not the request."""
        raise NotImplementedError

    @classmethod
    def load_upload(
        cls, content: Content, *, name: str, actor: User, dry_run: bool, on_progress: OnProgress
    ) -> BankReport:
        report = cls(user=actor, on_progress=on_progress).load(content, name, dry_run=dry_run)
        # Equal for two runs that would show the same preview.
        report.outcome = fingerprint([each[1:] for each in report.totals()], [each.row for each in report.warnings])
        return report

    def upload_kind(self) -> uploads.Kind:
        return type(self)

    def saved(self, upload: Upload) -> HttpResponse:
        loaded = {"file": upload.name, "count": upload.report["new"]}
        return self.done(_("Loaded %(file)s. Records: %(count)s.") % loaded)

    def preview_blocks(self, upload: Upload) -> Iterator[Block]:
        totals, warnings = upload.report["totals"], upload.report["warnings"]
        if summary := upload.report["summary"]:
            yield Notice("", summary)
        yield Table(
            _("Preview of %(file)s") % {"file": upload.name},
            ["", _("Count"), _("amount")],
            [(label, count, yen(total)) for label, count, total in totals],
            footer=[_("Total"), upload.report["new"], yen(sum(total for _label, _count, total in totals))],
            empty=_("The file has no records."),
            note=_("Nothing is saved yet."),
        )
        if rows := [(str(record), text) for record, _column, text in warnings[:SHOWN_REMARKS]]:
            note = first_of(len(rows), len(warnings) + upload.report["unlisted_warnings"])
            yield Table(self.left_over, [_("Record"), ""], rows, note=note)
