"""Notices of a new contract, a renewal and a revision: the supplier's text, sending, and the proof of delivery."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import Count, Q, QuerySet, TextField
from django.http import HttpRequest, HttpResponse
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy
from unfold.widgets import UnfoldAdminTextareaWidget

from billing.admin import shared
from billing.admin.deliveries import mail_notice, pause_notice
from billing.admin.lists import FilteredAdmin, Filters, choice
from billing.models import ContractNotice, Delivery, NoticeText, PrintBatch
from billing.notices import papers, sending
from billing.notices.due import due_notices
from contracts import searching
from contracts.admin.customer_pages import CustomerFieldsPage
from contracts.models import Contract, Customer
from office.admin.blocks import Block, Button, Facts, Notice, Table, admin_url, badge, link, shown
from office.admin.forms import ReasonForm, autocomplete
from office.admin.history import HistoryAdmin
from office.admin.pages import FormPage, Page, download
from office.hooks import admin_pages, record_blocks
from tariffs.models import Supplier

State = Delivery.State


def _standing(notice: ContractNotice) -> str:
    return badge(notice.get_state_display(), "warning") if notice.is_due else shared.delivery_badge(notice)


def _facts(notice: ContractNotice) -> Facts:
    facts = [(_("kind"), notice.get_kind_display()), (_("in force from"), notice.day), (_("state"), _standing(notice))]
    facts += [(_("contract"), notice.contract), (_("customer"), notice.contract.customer)]
    why = _("reason") if notice.state == ContractNotice.DROPPED else _("problem")
    unknown = _("The mail may have arrived. Ask the customer before you send it again.")
    return Facts(notice, [*facts, (why, notice.problem)], note=unknown if notice.state == State.UNKNOWN else "")


def _proof(notice: ContractNotice) -> Facts:
    to = notice.recipient or {}
    facts = [
        (_("name"), to.get("name")),
        (_("goes to"), notice.email or f"{to.get('postal_code')} {to.get('address')}"),
        (_("sent on"), notice.sent_at),
        (_("print batch"), notice.batch),
        (_("consented to notices by email on"), notice.email_consent_on),
        (_("consented to short notices on"), notice.short_consent_on),
        ("SHA-256", notice.sha256),
    ]
    return Facts(_("Proof of delivery") if notice.sent_at else _("delivery"), facts)


class PdfPage(Page):
    slug, title, permissions = "pdf", "PDF", ("billing.view_contractnotice",)

    def get(self, request: HttpRequest) -> HttpResponse:
        content = papers.download_notice(self.record, actor=self.user)
        return download(content, f"{self.record}.pdf", "application/pdf", inline=True)


class NoticePage(FormPage):
    permissions = (sending.SEND,)

    def blocks(self) -> Iterator[Block]:
        yield _facts(self.record)

    def alone(self) -> QuerySet[ContractNotice]:
        return ContractNotice.objects.filter(pk=self.record.pk)


class SendPage(NoticePage):
    slug, title, primary = "send", gettext_lazy("Send the notice"), True

    @classmethod
    def offered(cls, record: ContractNotice) -> bool:
        return record.is_due

    def perform(self, form: forms.Form) -> HttpResponse:
        sending.send_notices(self.alone(), actor=self.user)
        return self.done(_("Notices on their way: %(count)s. Those for the post go into a print batch.") % {"count": 1})


class DropPage(NoticePage):
    slug, title, form_class = "drop", gettext_lazy("Do not send"), ReasonForm

    @classmethod
    def offered(cls, record: ContractNotice) -> bool:
        return record.state in sending.DROPPABLE

    def perform(self, form: ReasonForm) -> HttpResponse:
        sending.drop_notices(self.alone(), reason=form.cleaned_data["reason"], actor=self.user)
        return self.done(_("Notices that will not be sent: %(count)s.") % {"count": 1})


class RetryPage(NoticePage):
    slug, title, primary = "retry", gettext_lazy("Try again"), True

    @classmethod
    def offered(cls, record: ContractNotice) -> bool:
        return record.state in sending.STUCK

    def make_form(self, **kwargs: Any) -> forms.Form:
        shared.ask_revision(form := forms.Form(**kwargs), self.record)
        if self.record.email:
            form.fields["by_post"] = forms.BooleanField(label=_("Send by post"), required=False)
        return form

    def perform(self, form: forms.Form) -> HttpResponse:
        self.record.revision = form.cleaned_data["revision"]
        sending.retry_notice(self.record, by_post=form.cleaned_data.get("by_post", False), actor=self.user)
        return self.done(_("Notices on their way: %(count)s. Those for the post go into a print batch.") % {"count": 1})


class AgainPage(NoticePage):
    slug, title = "again", gettext_lazy("Make a new notice")

    @classmethod
    def offered(cls, record: ContractNotice) -> bool:
        return record.state in (*ContractNotice.SENT, ContractNotice.DROPPED)

    def perform(self, form: forms.Form) -> HttpResponse:
        notice = sending.add_notice(self.record.contract, like=self.record, actor=self.user)
        return self.done(_("Check its PDF, and then send it."), admin_url(notice))


class SendManyPage(FormPage):
    """Takes the list's filters and search, and acts only if as many are due as it showed."""

    slug, title, permissions = "send_many", gettext_lazy("Send the notices that are due"), (sending.SEND,)
    of_record = has_button = False

    @cached_property
    def due(self) -> QuerySet[ContractNotice]:
        query = self.request.GET
        found = self.model_admin.get_search_results(self.request, due_notices(), query.get("q", ""))[0]
        due: QuerySet[ContractNotice] = NoticeFilters(query).narrow(found)
        return due

    def blocks(self) -> Iterator[Block]:
        groups = self.due.values_list("contract__tariff__name", "kind").annotate(Count("pk"))
        rows = [(name, ContractNotice.Kind(kind).label, count) for name, kind, count in sorted(groups)]
        note = _("Each goes by email if the customer has consented, and otherwise by post.")
        empty = _("No notice is waiting to be sent.")
        yield Table("", [_("tariff"), _("kind"), _("count")], rows, note=note, empty=empty)

    def make_form(self, **kwargs: Any) -> forms.BaseForm:
        form = super().make_form(**kwargs)
        form.fields["expected"] = forms.IntegerField(widget=forms.HiddenInput, initial=self.due.count())
        return form

    def refused(self, form: Any, refusal: Exception) -> Any:
        shared.refill(form, expected=str(self.due.count()))
        return super().refused(form, refusal)

    def perform(self, form: forms.Form) -> HttpResponse:
        count = sending.send_notices(self.due, actor=self.user, **form.cleaned_data)
        text = _("Notices on their way: %(count)s. Those for the post go into a print batch.")
        return self.done(text % {"count": count})


class DropManyPage(SendManyPage):
    slug, title, form_class = "drop_many", gettext_lazy("Do not send those that are due"), ReasonForm

    def perform(self, form: forms.Form) -> HttpResponse:
        count = sending.drop_notices(self.due, actor=self.user, **form.cleaned_data)
        return self.done(_("Notices that will not be sent: %(count)s.") % {"count": count})


class NoticeFilters(Filters):
    state = choice(gettext_lazy("State"), [("trouble", gettext_lazy("Any trouble")), *ContractNotice.STATES])
    kind = choice(gettext_lazy("Kind"), ContractNotice.Kind.choices)
    tariff = autocomplete(Contract, "tariff", label=gettext_lazy("Tariff"))
    batch = forms.IntegerField(label=gettext_lazy("Print batch"), min_value=1, max_value=10**15)
    lookups = {"tariff": "contract__tariff"}

    def by_state(self, state: str) -> Q:
        return Q(state__in=Delivery.TROUBLE) if state == "trouble" else Q(state=state)


@admin.register(ContractNotice)
class ContractNoticeAdmin(FilteredAdmin):
    filters = NoticeFilters
    list_display = ("number", "contract", "customer", "kind", "day", "standing", "email", "sent")
    list_display_links = ("number", "customer")
    list_select_related = ()
    search_fields = ("contract__number",)
    search_help_text = gettext_lazy("Contract number, customer number or name")
    pages = (SendPage, RetryPage, PdfPage, AgainPage, DropPage, SendManyPage, DropManyPage)

    def get_queryset(self, request: HttpRequest) -> QuerySet[ContractNotice]:
        return ContractNotice.objects.prefetch_related("contract__customer", "batch")

    def matching(self, term: str) -> Q:
        return Q(contract__in=searching.as_keys(searching.contracts(term)))

    @admin.display(description=gettext_lazy("contract notice"))
    def number(self, notice: ContractNotice) -> str:
        return str(notice)

    @admin.display(description=gettext_lazy("customer"))
    def customer(self, notice: ContractNotice) -> str:
        return notice.contract.customer.name

    @admin.display(description=gettext_lazy("state"))
    def standing(self, notice: ContractNotice) -> str:
        return _standing(notice)

    @admin.display(description=gettext_lazy("sent on"))
    def sent(self, notice: ContractNotice) -> Any:
        return shown(notice.sent_at)

    def list_blocks(self, request: HttpRequest) -> Iterator[Block | Button]:
        query = {name: value for name in (*NoticeFilters.base_fields, "q") if (value := request.GET.get(name))}
        if SendManyPage.allows(request.user) and due_notices().exists():
            for page in (SendManyPage, DropManyPage):
                yield Button(page.title, admin_url(ContractNotice, page.slug, **query), page is SendManyPage)
        yield Button(_("print batches"), admin_url(PrintBatch))
        yield Button(_("texts of notices"), admin_url(NoticeText))
        yield from pause_notice(request.user)

    def blocks(self, request: HttpRequest, record: ContractNotice) -> Iterator[Block]:
        yield from mail_notice() if record.state == State.WRITTEN else ()
        yield _facts(record)
        if record.file:
            yield _proof(record)
        if (trail := shared.trail(record)).rows:
            yield trail


@admin.register(NoticeText)
class NoticeTextAdmin(HistoryAdmin):
    list_display = ("supplier", "retail_no")
    autocomplete_fields = ("supplier",)
    formfield_overrides = {TextField: {"widget": UnfoldAdminTextareaWidget({"rows": 4})}}

    def get_readonly_fields(self, request: HttpRequest, obj: Any = None) -> tuple[str, ...]:
        return ("supplier",) if obj else ()

    def list_blocks(self, request: HttpRequest) -> Iterator[Block]:
        lines = [
            _("Once a supplier has its text, each new contract, renewal and revision is listed for a notice."),
            _("Copy the wording from your retail terms. Kenshin adds the contract's facts and its tariff's figures."),
        ]
        yield Notice("", lines)


@record_blocks(Supplier).connect
def _text_button(request: HttpRequest, supplier: Supplier) -> Iterator[Button]:
    if text := NoticeText.objects.filter(supplier=supplier).first():
        yield Button(_("text of notices"), admin_url(text))
    elif request.user.has_perm("billing.add_noticetext"):
        yield Button(_("text of notices"), admin_url(NoticeText, "add", supplier=supplier.pk))


@admin_pages(Contract).connect
class AddNoticePage(FormPage):
    """For a contract that came in by file, or a customer who asks for their terms."""

    slug, title, permissions, has_button = "notice", gettext_lazy("Notice of its terms"), (sending.SEND,), False

    def perform(self, form: forms.Form) -> HttpResponse:
        notice = sending.add_notice(self.record, actor=self.user)
        return self.done(_("Check its PDF, and then send it."), admin_url(notice))


@admin_pages(Customer).connect
class ConsentsPage(CustomerFieldsPage):
    slug, title, has_button = "consents", gettext_lazy("Consents to notices"), False
    fields = ("email", "email_notices_on", "short_notices_on")

    def blocks(self) -> Iterator[Block]:
        yield Notice("", [_("Enter the day on which the customer consented. Clear it if they withdraw.")])


@record_blocks(Contract).connect
def _on_a_contract(request: HttpRequest, contract: Contract) -> Iterator[Block]:
    if not (PdfPage.allows(request.user) and NoticeText.objects.filter(supplier__tariffs=contract.tariff_id).exists()):
        return
    rows = [
        (link(each), each.get_kind_display(), each.day, _standing(each), each.sent_at)
        for each in contract.notices.select_related("batch").order_by("-pk")
    ]
    pages: list[tuple[type[Page], Any]] = [(ConsentsPage, contract.customer)]
    pages += [(AddNoticePage, contract)] if contract.state == Contract.State.ACTIVE else []
    buttons = [Button(page.title, admin_url(of, page.slug)) for page, of in pages if page.allows(request.user)]
    columns = [_("contract notice"), _("kind"), _("in force from"), _("state"), _("sent on")]
    yield Table(_("contract notices"), columns, rows, buttons=buttons, empty=_("None yet."))
