"""Loading a bank's statement, and choosing its columns the first time."""

from collections.abc import Iterator
from typing import Any

from django import forms
from django.contrib import admin, messages
from django.core.files.uploadedfile import SimpleUploadedFile
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.utils.text import capfirst
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from office.admin.base import RecordAdmin
from office.admin.blocks import Block, Facts, Table, admin_url
from office.errors import Refused
from office.files import file_limits
from office.files.content import Content, copied
from payments import previews
from payments.admin.bank_files import BankFileForm, BankFilePage
from payments.bank_files import BankReport
from payments.bank_statements import UnknownStatement, layout_for, load_statement, save_layout
from payments.formats.statements import Columns, Top, top_of
from payments.models import StatementLayout, Transfer
from tariffs.models import Supplier

SHOWN_ROWS = 8
KEPT = "statement-columns"
DETAILS = ("bank_name", "account_no", *Columns._fields, "prefixes")


class StatementForm(BankFileForm):
    choose = forms.BooleanField(
        label=gettext_lazy("Choose the columns"),
        required=False,
        help_text=gettext_lazy("For another account at a bank that is already set up, or to change saved columns."),
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["file"].help_text = _("The bank's CSV, with headings. Nothing is posted until you confirm.")


class ColumnsForm(forms.ModelForm):
    kept = forms.CharField(widget=forms.HiddenInput)

    class Meta:
        model = StatementLayout
        fields = ("supplier", *DETAILS)

    def __init__(self, top: Top, **kwargs: Any) -> None:
        super().__init__(instance=StatementLayout(headings=top.headings), **kwargs)
        choices = [("", "—"), *((label, label) for label in top.headings if label)]
        for name in Columns._fields:
            shared = {key: getattr(self.fields[name], key) for key in ("label", "required", "help_text")}
            self.fields[name] = forms.ChoiceField(choices=choices, **shared)


def _proposal(top: Top, known: StatementLayout | None) -> dict[str, Any]:
    if known:
        return {name: getattr(known, name) for name in ("supplier", *DETAILS)}
    found: dict[str, Any] = top.proposed_columns()
    found["prefixes"] = top.proposed_prefixes(found["payer"])
    suppliers = Supplier.objects.exclude(account_no="")
    if len(likely := [each for each in suppliers if top.names_account(each.account_no)] or suppliers) == 1:
        found |= {"supplier": likely[0], "bank_name": likely[0].bank_name, "account_no": likely[0].account_no}
    return found


class LoadStatementPage(BankFilePage):
    slug, title, form_class = "load_statement", gettext_lazy("Load a bank statement"), StatementForm
    kind, left_over = "statements", gettext_lazy("These will wait in the queue, or need a look")

    def load(self, content: Content, name: str, *, dry_run: bool) -> BankReport:
        return load_statement(content, name=name, actor=self.user, dry_run=dry_run, on_progress=self.on_progress)

    def back_url(self) -> str:
        waiting = {"state__exact": Transfer.State.WAITING}
        return admin_url(Transfer, **waiting) if Transfer.objects.filter(**waiting).exists() else super().back_url()

    def perform(self, form: Any) -> Any:
        file, known = form.cleaned_data["file"], None
        file_limits.check_size(file.size)
        try:
            with copied(file) as on_disk:
                known = layout_for(on_disk, file.name)
        except UnknownStatement:
            pass
        except Refused:
            if not form.cleaned_data["choose"]:
                raise
        file.seek(0)
        if known and not form.cleaned_data["choose"]:
            return super().perform(form)
        content = file.read()
        top = top_of(content)
        initial = _proposal(top, known) | {"kept": previews.keep(file.name, content, "", kind=KEPT, user=self.user)}
        return self._ask(ColumnsForm(top, initial=initial), top, file.name)

    def post(self, request: HttpRequest) -> HttpResponseBase:
        if not (ticket := request.POST.get("kept", "")).isalnum():
            return super().post(request)
        name, content, _outcome = previews.redeem(ticket, kind=KEPT, user=self.user)
        form = ColumnsForm(top := top_of(content), data=(typed := request.POST.copy()))
        if form.is_valid():
            try:
                details = {key: form.cleaned_data[key] for key in ("supplier", *DETAILS)}
                layout = save_layout(content, actor=self.user, **details)
            except Refused as refusal:
                form.add_error(None, str(refusal))
            else:
                messages.success(request, _("The columns of %(account)s are saved.") % {"account": layout})
                return self._preview(content, name, layout)
        typed["kept"] = previews.keep(name, content, "", kind=KEPT, user=self.user)
        return self._ask(form, top, name)

    def _preview(self, content: bytes, name: str, layout: StatementLayout) -> HttpResponseBase:
        try:
            is_recognised = layout_for(content, name) == layout
        except Refused:
            is_recognised = False
        # Staff have just said whose it is, and the name is how a file says so.
        file = SimpleUploadedFile(name if is_recognised else f"{layout.account_no} {name}", content)
        (form := BankFileForm({}, {"file": file})).is_valid()  # type: ignore[arg-type]
        return super().perform(form)

    def _ask(self, form: ColumnsForm, top: Top, name: str) -> HttpResponse:
        note = _("Check the proposed columns against these rows. Later statements of this account need no choice.")
        rows = Table(_("First rows of %(file)s") % {"file": name}, top.headings, top.rows[:SHOWN_ROWS], note=note)
        return self.show_form(form, blocks=[rows], submit=_("Save the columns and preview"))


@admin.register(StatementLayout)
class StatementLayoutAdmin(RecordAdmin):
    list_display = ("bank_name", "account_no", "supplier")
    list_select_related = ("supplier",)

    def blocks(self, request: HttpRequest, record: StatementLayout) -> Iterator[Block]:
        fields: Any = map(self.opts.get_field, DETAILS)
        facts = [(capfirst(field.verbose_name), getattr(record, field.name)) for field in fields]
        note = _("To change them, load a statement of this account with “Choose the columns” ticked.")
        yield Facts(record.supplier.name, facts, note=note)
