"""Debit requests, and the debits in them."""

from collections.abc import Iterator
from datetime import date
from typing import Any

from django.contrib import admin
from django.db.models import Count, Q, QuerySet, Sum
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import redirect
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from billing.models import Invoice
from office import audit
from office.admin.base import RecordAdmin
from office.admin.blocks import Block, Button, Facts, Notice, Table, Tone, admin_url, badge, link, shown, yen
from office.admin.forms import ReasonForm
from office.admin.pages import FormPage, Page, download, download_in_parts
from office.files.content import Content
from payments import debits
from payments.admin.bank_files import BankFilePage, being_made
from payments.admin.base import LongList
from payments.admin.debit_day import MAKE, LeftOutPage, RequestPage, left_out_notice, list_buttons
from payments.admin.overdue_slips import slips_notice
from payments.bank_files import BankReport
from payments.collectors import Consignor
from payments.formats.debit import Result
from payments.models import DebitItem, DebitRequest

State = DebitRequest.State
TONES: dict[str, Tone] = {State.MAKING: "warning", State.OPEN: "info", State.ANSWERED: "good", State.WITHDRAWN: "plain"}
SHOWN_DEBITS = 20
OWED_AGAIN = gettext_lazy("A failed debit is owed again. It goes into the next request unless it is paid first.")


def outcome(item: DebitItem) -> str:
    if item.result is None:
        state = State.OPEN if item.is_open else State.WITHDRAWN
        return badge(state.label, TONES[state])
    return badge(item.get_result_display(), "bad" if item.result else "good")


class FilePage(Page):
    slug, title, permissions, primary = "file", gettext_lazy("Download the file"), MAKE, True

    @classmethod
    def offered(cls, record: DebitRequest) -> bool:
        return record.state == State.OPEN

    def get(self, request: HttpRequest) -> HttpResponseBase:
        codes = "-".join(each.code for each in (self.record.supplier, self.record.collector) if each)
        name = f"debit-{codes}-{self.record.date:%Y%m%d}-{self.record.pk}.txt"
        parts, kind = debits.request_file_in_parts(self.record, actor=self.user), "text/plain; charset=Shift_JIS"
        if self.record.count <= debits.FEW_INVOICES:
            return download(b"".join(parts), name, kind)
        return download_in_parts(parts, name, kind)


class WithdrawPage(FormPage):
    slug, title, permissions, form_class = "withdraw", gettext_lazy("Withdraw"), MAKE, ReasonForm

    @classmethod
    def offered(cls, record: DebitRequest) -> bool:
        return record.state in (State.MAKING, State.OPEN)

    def blocks(self) -> Iterator[Block]:
        text = _("Only if the bank never got the file, or has cancelled it. Otherwise customers are debited twice.")
        yield Notice("", [text], "warning")

    def perform(self, form: ReasonForm) -> HttpResponse:
        debits.withdraw(self.record, reason=form.cleaned_data["reason"], actor=self.user)
        return self.done(_("The request is withdrawn. Its invoices can be requested again."))


class ResultPage(BankFilePage):
    slug, title, left_over = "result", gettext_lazy("Load the bank's result"), gettext_lazy("Failed debits")
    kind = "debit-results"

    def load(self, content: Content, name: str, *, dry_run: bool) -> BankReport:
        return debits.load_results(content, name=name, actor=self.user, dry_run=dry_run, on_progress=self.on_progress)


@admin.register(DebitRequest)
class DebitRequestAdmin(RecordAdmin):
    list_display = ("date", "consignor", "status", "debits", "amount", "made_by")
    list_filter = ("state", "supplier")
    list_select_related = ("supplier", "collector", "made_by")
    pages = (RequestPage, ResultPage, FilePage, WithdrawPage, LeftOutPage)

    def get_queryset(self, request: HttpRequest) -> QuerySet[DebitRequest]:
        return super().get_queryset(request).defer("content")

    @admin.display(description=gettext_lazy("supplier"), ordering="supplier")
    def consignor(self, record: DebitRequest) -> str:
        return str(Consignor(record.supplier, record.collector))

    @admin.display(description=gettext_lazy("state"))
    def status(self, record: DebitRequest) -> str:
        return badge(record.get_state_display(), TONES[record.state])

    @admin.display(description=gettext_lazy("debits"))
    def debits(self, record: DebitRequest) -> str:
        return shown(record.count)

    @admin.display(description=gettext_lazy("total"))
    def amount(self, record: DebitRequest) -> str:
        return yen(record.total)

    def list_blocks(self, request: HttpRequest) -> Iterator[Block | Button]:
        yield Button(_("Failed debits"), admin_url(DebitItem, "failed"))
        yield from list_buttons(request)
        yield from left_out_notice()
        yield from slips_notice(request.user, "debit")

    def blocks(self, request: HttpRequest, record: DebitRequest) -> Iterator[Block | Button]:
        if record.state == State.MAKING:
            yield being_made(record)
            return
        withdrawn = audit.trail(record).exclude(reason="").last() if record.state == State.WITHDRAWN else None
        facts = [
            (_("state"), self.status(record)),
            (_("supplier"), record.supplier.name),
            (_("collector"), record.collector),
            (_("debit date"), record.date),
            (_("debits"), record.count),
            (_("total"), yen(record.total)),
            (_("made by"), str(record.made_by or "")),
            (_("reason"), withdrawn and withdrawn.reason),
        ]
        yield Facts(_("debit request"), facts, half=True)
        if record.state == State.OPEN:
            if ResultPage.allows(request.user):
                yield Button(ResultPage.title, admin_url(DebitRequest, ResultPage.slug))
            yield from _past_their_days(record)
            yield from left_out_notice()
        if record.state == State.ANSWERED:
            if FilePage.allows(request.user):
                yield Button(_("Download a copy of the request"), admin_url(record, FilePage.slug))
            sums = record.items.order_by("result").values_list("result").annotate(Count("pk"), Sum("amount"))
            rows = [(Result(result).label, count, yen(int(total))) for result, count, total in sums]
            yield Table(_("Result"), ["", _("invoices"), _("amount")], rows, half=True, note=OWED_AGAIN)
        items = record.items.select_related("invoice__customer").order_by("-result", "pk")[:SHOWN_DEBITS]
        yield Table(
            _("debits"),
            [_("invoice"), _("customer"), _("bank account"), _("amount"), _("Result")],
            [(it.invoice, it.invoice.customer, _account(request, it), yen(it.amount), outcome(it)) for it in items],
            buttons=[Button(_("All its debits"), admin_url(DebitItem, request=record.pk))]
            * (len(items) == SHOWN_DEBITS),
        )


def _past_their_days(record: DebitRequest) -> Iterator[Block]:
    if count := record.items.filter(invoice__grace_until__lt=record.date).count():
        text = _(
            "Invoices whose last day to pay is before the debit date: %(count)s. They get the late price, "
            "unless it is their first debit and the tariff counts the supplier's own delay as early."
        )
        yield Notice("", [text % {"count": count}], "warning", half=True)


def _account(request: HttpRequest, item: DebitItem) -> str:
    return item.account if request.user.has_perm("contracts.view_bank_account") else item.masked_account


class FailedFilter(admin.SimpleListFilter):
    title, parameter_name = gettext_lazy("Result"), "failed"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        return [("unpaid", _("Failed, and still unpaid")), ("ever", _("Failed"))]

    def queryset(self, request: HttpRequest, queryset: QuerySet[DebitItem]) -> QuerySet[DebitItem]:
        failed = {"unpaid": queryset & debits.failed_and_unpaid(), "ever": queryset.filter(result__gt=0)}
        return failed.get(self.value() or "", queryset)


class FailedPage(Page):
    slug, title, permissions = "failed", gettext_lazy("Failed debits"), ("payments.view_debititem",)
    of_record = has_button = False

    def get(self, request: HttpRequest) -> HttpResponse:
        return redirect(admin_url(DebitItem, failed="unpaid"))


@admin.register(DebitItem)
class DebitItemAdmin(LongList):
    list_display = ("day", "paper", "customer", "asked", "status")
    list_filter = (FailedFilter,)
    list_select_related = ("invoice__customer", "request")
    pages = (FailedPage,)

    def get_queryset(self, request: HttpRequest) -> QuerySet[DebitItem]:
        return super().get_queryset(request).defer("request__content")

    def list_blocks(self, request: HttpRequest) -> Iterator[Block]:
        if request.GET.get("failed") == "unpaid":
            yield Notice(_("Failed, and still unpaid"), [OWED_AGAIN])

    def found(self, words: str, customers: list[int], invoices: list[int]) -> Q:
        return Q(invoice__in=Invoice.with_openings.filter(Q(customer__in=customers) | Q(pk__in=invoices)))

    @admin.display(description=gettext_lazy("debit date"))
    def day(self, item: DebitItem) -> date:
        return item.request.date

    @admin.display(description=gettext_lazy("invoice"))
    def paper(self, item: DebitItem) -> str:
        return link(item.invoice)

    @admin.display(description=gettext_lazy("customer"))
    def customer(self, item: DebitItem) -> str:
        return link(item.invoice.customer)

    @admin.display(description=gettext_lazy("amount"))
    def asked(self, item: DebitItem) -> str:
        return yen(item.amount)

    @admin.display(description=gettext_lazy("Result"))
    def status(self, item: DebitItem) -> str:
        return outcome(item)

    def blocks(self, request: HttpRequest, record: DebitItem) -> Iterator[Block]:
        facts = [
            (_("debit request"), record.request),
            (_("invoice"), record.invoice),
            (_("customer"), record.invoice.customer),
            (_("mandate number"), record.number),
            (_("bank account"), _account(request, record)),
            (_("amount"), yen(record.amount)),
            (_("Result"), outcome(record)),
        ]
        yield Facts(_("debit"), facts)
