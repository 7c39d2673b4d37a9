"""Lists for the card processor, and the charges in them."""

import mimetypes
from collections.abc import Iterator
from datetime import date
from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import Count, Q, QuerySet, Sum
from django.http import HttpRequest, HttpResponse, StreamingHttpResponse
from django.shortcuts import redirect
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from billing.models import Invoice
from office import audit
from office.admin.base import RecordAdmin
from office.admin.blocks import Block, Button, Facts, Notice, Table, Tone, admin_url, badge, first_of, link, yen
from office.admin.forms import ReasonForm, autocomplete
from office.admin.pages import FormPage, Page, download_in_parts
from office.files.content import Content
from office.hooks import record_blocks
from payments import cards
from payments.admin.bank_files import BankFileForm, BankFilePage, being_made
from payments.admin.base import LongList
from payments.admin.overdue_slips import slips_notice
from payments.bank_files import BankReport
from payments.formats.registry import Job, format_for, formats
from payments.models import CardItem, CardList
from tariffs.models import Supplier

State = CardList.State
MAKE = ("payments.add_cardlist",)
TONES: dict[str, Tone] = {State.MAKING: "warning", State.OPEN: "info", State.ANSWERED: "good", State.WITHDRAWN: "plain"}
SHOWN = 20


def _outcome(item: CardItem) -> str:
    if item.approved is None:
        state = State.OPEN if item.is_open else State.WITHDRAWN
        return badge(state.label, TONES[state])
    return badge(_("Card approved"), "good") if item.approved else badge(_("Card declined"), "bad")


def _left_out() -> Iterator[Block]:
    for supplier in Supplier.in_use():
        contracts = cards.without_reference(supplier).select_related("customer")
        if rows := [(each, each.customer) for each in contracts[:SHOWN]]:
            title = _("%(supplier)s: left out, as they have no card reference") % {"supplier": supplier.name}
            yield Table(title, [_("contract"), _("customer")], rows, note=first_of(len(rows), contracts.count()))


class ListForm(forms.Form):
    supplier = autocomplete(CardList, "supplier", label=gettext_lazy("Supplier"))
    day = forms.DateField(
        label=gettext_lazy("Day of the charge"),
        initial=timezone.localdate,
        help_text=gettext_lazy("An approved charge is a payment on that day."),
    )

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        if len(choices := [(code, each.label) for code, each in formats(Job.CARDS).items()]) > 1:
            self.fields["file_format"] = forms.ChoiceField(label=_("Format"), choices=choices)

    def clean_day(self) -> date:
        day: date = self.cleaned_data["day"]
        if not 0 <= (day - timezone.localdate()).days < 365:
            raise forms.ValidationError(_("Choose a day from today on, within a year."))
        return day


class MakePage(FormPage):
    slug, title, permissions = "make", gettext_lazy("Make a card list"), MAKE
    of_record, primary, form_class = False, True, ListForm

    def make_form(self, **kwargs: Any) -> ListForm:
        first = next((each for each in Supplier.in_use() if cards.to_charge(each).exists()), None)
        return ListForm(initial={"supplier": first}, **kwargs)

    def blocks(self) -> Iterator[Block]:
        sums = {"count": Count("pk"), "total": Sum("remaining", default=0)}
        waiting = ((each.name, cards.to_charge(each).aggregate(**sums)) for each in Supplier.in_use())
        rows = [(name, found["count"], yen(int(found["total"]))) for name, found in waiting]
        yield Table(_("Waiting to be requested"), [_("supplier"), _("invoices"), _("amount")], rows)
        yield from _left_out()
        yield from slips_notice(self.user, "card")

    def perform(self, form: ListForm) -> HttpResponse:
        made = cards.start_list(actor=self.user, **form.cleaned_data)
        if made.state == State.MAKING:
            return redirect(admin_url(made))
        return self.done(_("The list is made. Download its file and give it to the processor."), admin_url(made))


class FilePage(Page):
    slug, title, permissions, primary = "file", gettext_lazy("Download the file"), MAKE, True

    @classmethod
    def offered(cls, record: CardList) -> bool:
        return record.state in (State.OPEN, State.ANSWERED)

    def get(self, request: HttpRequest) -> StreamingHttpResponse:
        made, kind = self.record, format_for(Job.CARDS, self.record.file_format).content_type
        extension = mimetypes.guess_extension(kind.partition(";")[0]) or ""
        name = f"cards-{made.supplier.code}-{made.date:%Y%m%d}-{made.pk}{extension}"
        return download_in_parts(cards.list_file(made, actor=self.user), name, kind)


class WithdrawPage(FormPage):
    slug, title, permissions, form_class = "withdraw", gettext_lazy("Withdraw"), MAKE, ReasonForm

    @classmethod
    def offered(cls, record: CardList) -> bool:
        return record.state in (State.MAKING, State.OPEN)

    def blocks(self) -> Iterator[Block]:
        text = _("Only if the processor never got the file, or has cancelled it. Otherwise cards are charged twice.")
        yield Notice("", [text], "warning")

    def perform(self, form: ReasonForm) -> HttpResponse:
        cards.withdraw(self.record, reason=form.cleaned_data["reason"], actor=self.user)
        return self.done(_("The list is withdrawn. Its invoices can be listed again."))


class ResultForm(BankFileForm):
    file = forms.FileField(
        label=gettext_lazy("File"),
        help_text=gettext_lazy(
            "A CSV with the list's 請求番号, 会員番号 and 金額, and 結果 (成功 or 失敗), with any 理由. "
            "Nothing is saved until you confirm the preview."
        ),
        widget=forms.FileInput,
    )


class ResultPage(BankFilePage):
    slug, title, form_class = "result", gettext_lazy("Load the processor's result"), ResultForm
    kind, left_over = "card-results", gettext_lazy("Declined cards")

    def load(self, content: Content, name: str, *, dry_run: bool) -> BankReport:
        return cards.load_card_results(
            content, name=name, actor=self.user, dry_run=dry_run, on_progress=self.on_progress
        )


@admin.register(CardList)
class CardListAdmin(RecordAdmin):
    list_display = ("date", "supplier", "status", "count", "amount", "made_by")
    list_filter = ("state", "supplier")
    list_select_related = ("supplier", "made_by")
    pages = (MakePage, ResultPage, FilePage, WithdrawPage)

    @admin.display(description=gettext_lazy("state"))
    def status(self, record: CardList) -> str:
        return badge(record.get_state_display(), TONES[record.state])

    @admin.display(description=gettext_lazy("total"))
    def amount(self, record: CardList) -> str:
        return yen(record.total)

    def list_blocks(self, request: HttpRequest) -> Iterator[Block | Button]:
        yield Button(_("Declined cards"), admin_url(CardItem, declined="unpaid"))
        yield from _left_out()
        yield from slips_notice(request.user, "card")

    def blocks(self, request: HttpRequest, record: CardList) -> Iterator[Block | Button]:
        if record.state == State.MAKING:
            yield being_made(record)
            return
        withdrawn = audit.trail(record).exclude(reason="").last() if record.state == State.WITHDRAWN else None
        if record.state == State.OPEN and ResultPage.allows(request.user):
            yield Button(ResultPage.title, admin_url(CardList, ResultPage.slug))
        facts = [
            (_("state"), self.status(record)),
            (_("day of the charge"), record.date),
            (_("card charges"), record.count),
            (_("total"), yen(record.total)),
            (_("made by"), str(record.made_by or "")),
            (_("reason"), withdrawn and withdrawn.reason),
        ]
        yield Facts(record.supplier.name, facts)
        items = record.items.select_related("invoice__customer").order_by("approved", "pk")[:SHOWN]
        yield Table(
            _("card charges"),
            [_("invoice"), _("customer"), _("card reference"), _("amount"), _("Result"), _("reason")],
            [(it.invoice, it.invoice.customer, it.reference, yen(it.amount), _outcome(it), it.reason) for it in items],
            buttons=[Button(_("All its charges"), admin_url(CardItem, card_list=record.pk))] * (len(items) == SHOWN),
        )


class DeclinedFilter(admin.SimpleListFilter):
    title, parameter_name = gettext_lazy("Result"), "declined"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        return [("unpaid", _("Declined, and still unpaid")), ("ever", _("Card declined"))]

    def queryset(self, request: HttpRequest, queryset: QuerySet[CardItem]) -> QuerySet[CardItem]:
        if self.value() == "unpaid":
            return queryset & cards.declined_and_unpaid()
        return queryset.filter(approved=False) if self.value() else queryset


@admin.register(CardItem)
class CardItemAdmin(LongList):
    list_display = ("card_list", "invoice", "customer", "reference", "asked", "status", "reason")
    list_filter = (DeclinedFilter,)
    list_select_related = ("invoice__customer", "card_list__supplier")

    def found(self, words: str, customers: list[int], invoices: list[int]) -> Q:
        return Q(invoice__customer__in=customers) | Q(invoice__in=invoices)

    @admin.display(description=gettext_lazy("customer"))
    def customer(self, item: CardItem) -> str:
        return link(item.invoice.customer)

    @admin.display(description=gettext_lazy("amount"))
    def asked(self, item: CardItem) -> str:
        return yen(item.amount)

    @admin.display(description=gettext_lazy("Result"))
    def status(self, item: CardItem) -> str:
        return _outcome(item)

    def blocks(self, request: HttpRequest, record: CardItem) -> Iterator[Block | Button]:
        yield Facts(_("card charge"), [(_("invoice"), record.invoice), (_("customer"), record.invoice.customer)])
        yield from card_blocks(request, record.invoice)


@record_blocks(Invoice).connect
def card_blocks(request: HttpRequest, invoice: Invoice) -> Iterator[Block]:
    items = invoice.card_items.select_related("card_list__supplier").order_by("pk")
    if request.user.has_perm("payments.view_carditem") and items:
        rows = [(each.card_list, yen(each.amount), _outcome(each), each.reason) for each in items]
        yield Table(_("card charges"), [_("card list"), _("amount"), _("Result"), _("reason")], rows)
