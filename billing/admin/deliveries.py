"""Getting invoices to customers: each delivery's state, and sending one again."""

from collections.abc import Iterable, Iterator
from typing import Any

from django import forms
from django.contrib import admin
from django.core.validators import EmailValidator
from django.db.models import Count, Q, QuerySet
from django.http import HttpRequest, HttpResponse
from django.utils import timezone
from django.utils.text import Truncator
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from billing.admin import shared
from billing.admin.lists import FilteredAdmin, Filters, choice, invoice_search
from billing.documents import mailing, stored_pdfs
from billing.documents.smtp import mailbox
from billing.invoices import reissues
from billing.invoices.snapshot import recipient
from billing.models import Delivery, Invoice, PrintBatch
from office.admin.blocks import Block, Button, Facts, Notice, Table, admin_url, shown, unbroken
from office.admin.forms import autocomplete
from office.admin.pages import FormPage
from office.errors import Refused

State = Delivery.State
DELIVER = "billing.change_delivery"


def mail_notice() -> Iterator[Block]:
    if not mailing.sends_mail():
        why = _("No SMTP server is set (EMAIL_URL), or this is the sample office.")
        yield Notice(
            _("Emails are not being sent"), [why, _("They are written to the data folder's mail directory.")], "warning"
        )


def pause_notice(user: Any = None) -> Iterator[Notice]:
    """The mail server's reply may name a recipient, so only users who may view deliveries see it."""
    if (pause := mailing.current_pause()) and pause.retry_at:
        figures = {
            "count": f"{Delivery.objects.filter(state=State.TO_MAIL).count():,}",
            "time": f"{timezone.localtime(max(pause.retry_at, timezone.now())):%H:%M}",
        }
        lines = [
            *([pause.problem] if not user or user.has_perm("billing.view_delivery") else []),
            _("Ask your administrator to check the mail server and its account."),
            _("Emails that wait: %(count)s. None is lost, and sending is tried again at about %(time)s.") % figures,
        ]
        buttons = [Button(ResumePage.title, admin_url(Delivery, "resume"))] if user and ResumePage.allows(user) else []
        yield Notice(_("Sending emails is paused"), lines, "bad", buttons=buttons)


def _facts(delivery: Delivery) -> Facts:
    facts = [
        (_("state"), shared.delivery_badge(delivery)),
        (_("document"), delivery.reissue.get_kind_display() if delivery.reissue else None),
        (_("goes to"), delivery.email or _("Post")),
        (_("next attempt") if delivery.state == State.TO_MAIL else _("time"), delivery.at),
        (_("attempts"), delivery.attempts or None),
        (_("problem"), delivery.problem),
        (_("print batch"), delivery.batch),
    ]
    unknown = _("The mail may have arrived. Ask the customer before you send it again.")
    return Facts(_("delivery"), facts, note=unknown if delivery.state == State.UNKNOWN else "")


def delivery_facts(request: HttpRequest, delivery: Delivery) -> Facts:
    """For the invoice's page, with the buttons of the delivery's own."""
    facts = _facts(delivery)
    offered = [page for page in RECORD_PAGES if page.allows(request.user) and page.offered(delivery)]
    facts.buttons = [Button(page.title, admin_url(delivery, page.slug)) for page in offered]
    return facts


class DeliveryPage(FormPage):
    permissions = (DELIVER,)
    record: Delivery

    def blocks(self) -> Iterable[Block]:
        yield Facts("", [(_("invoice"), self.record.invoice), (_("customer"), self.record.invoice.customer)])
        yield _facts(self.record)


class PostPage(DeliveryPage):
    slug, title = "post", gettext_lazy("Send by post")

    @classmethod
    def offered(cls, record: Delivery) -> bool:
        return record.state in mailing.REDIRECTABLE and record.state != State.TO_PRINT

    def make_form(self, **kwargs: Any) -> forms.BaseForm:
        shared.ask_revision(form := super().make_form(**kwargs), self.record)
        return form

    def blocks(self) -> Iterable[Block]:
        yield from super().blocks()
        if self.record.state in shared.DELIVERED:
            yield Notice("", [_("A copy is marked 再発行, and goes to the present address.")])

    def _has_moved(self) -> bool:
        invoice, reissue = self.record.invoice, self.record.reissue
        printed = (reissue.parties if reissue else invoice.printed)["recipient"]["address"]
        return self.record.state in reissues.READY_FOR_A_COPY and printed != recipient(invoice.customer)["address"]

    def perform(self, form: forms.Form) -> HttpResponse:
        self.record.revision, email = form.cleaned_data["revision"], form.cleaned_data.get("email", "")
        if self.record.state in shared.DELIVERED or (not email and self._has_moved()):
            today = timezone.localdate()
            reissues.send_copy(self.record, by_email=bool(email), email=email, actor=self.user, today=today)
        else:
            mailing.redirect(self.record, email=email, actor=self.user)
        return self.done(_("It waits to be emailed.") if email else _("It goes into the next print batch."))


class ResendPage(PostPage):
    slug, title = "resend", gettext_lazy("Send by email")

    @classmethod
    def offered(cls, record: Delivery) -> bool:
        return record.state in mailing.REDIRECTABLE

    def blocks(self) -> Iterable[Block]:
        yield from mail_notice()
        yield from super().blocks()

    def make_form(self, **kwargs: Any) -> forms.BaseForm:
        form = super().make_form(**kwargs)
        form.fields["email"] = forms.CharField(
            label=_("Email"),
            widget=forms.EmailInput,
            validators=[_can_be_mailed],
            max_length=254,
            initial=self.record.invoice.customer.email or self.record.email,
            help_text=_("For this invoice only. Later ones go to the address on the customer's page."),
        )
        return form


def _can_be_mailed(address: str) -> None:
    try:
        mailbox(address)
    except Refused:
        raise forms.ValidationError(EmailValidator.message) from None


class RenderPage(DeliveryPage):
    slug, title = "render", gettext_lazy("Try the PDF again")

    @classmethod
    def offered(cls, record: Delivery) -> bool:
        return record.state == State.UNPRINTABLE

    def perform(self, form: forms.Form) -> HttpResponse:
        stored_pdfs.pdf_of(self.record.invoice, self.record.reissue)
        stored_pdfs.try_again(Delivery.objects.filter(pk=self.record.pk), actor=self.user)
        return self.done(_("The PDF is made, and the invoice is on its way."))


RECORD_PAGES = (ResendPage, PostPage, RenderPage)


class ListPage(FormPage):
    """Its button is shown in the notice about the problem that it fixes."""

    permissions = (DELIVER,)
    of_record = has_button = False


class ResumePage(ListPage):
    slug, title = "resume", gettext_lazy("Resume sending")

    def blocks(self) -> Iterable[Block]:
        return list(pause_notice()) or [Notice("", [_("Sending is not paused.")])]

    def perform(self, form: forms.Form) -> HttpResponse:
        mailing.resume(actor=self.user)
        return self.done(_("Sending goes on. If the fault is still there, it pauses again."))


def _problems(deliveries: QuerySet[Delivery], note: str = "") -> Table:
    rows = list(deliveries.values_list("problem").annotate(count=Count("pk")).order_by("-count", "problem")[:20])
    footer = [_("Total"), deliveries.count()]
    return Table(_("The commonest problems"), [_("problem"), _("invoices")], rows, footer, note=note)


class ResendFailedPage(ListPage):
    slug, title = "resend_failed", gettext_lazy("Send all failed emails again")

    def blocks(self) -> Iterable[Block]:
        yield from mail_notice()
        note = _("Each goes to the same address as before. Emails that may have arrived are not sent.")
        yield _problems(mailing.failed_mails(), note)

    def perform(self, form: forms.Form) -> HttpResponse:
        return self.done(
            _("Invoices on their way again: %(count)s") % {"count": mailing.resend_failed(actor=self.user)}
        )


class RenderFailedPage(ListPage):
    slug, title = "render_failed", gettext_lazy("Try all failed PDFs again")

    def blocks(self) -> Iterable[Block]:
        yield _problems(stored_pdfs.unprintable())

    def perform(self, form: forms.Form) -> HttpResponse:
        count = stored_pdfs.try_again(Delivery.objects.all(), actor=self.user)
        return self.done(_("Invoices on their way again: %(count)s") % {"count": count})


class DeliveryFilters(Filters):
    state = choice(gettext_lazy("State"), [("trouble", gettext_lazy("Any trouble")), *State.choices])
    customer = autocomplete(Invoice, "customer", label=gettext_lazy("Customer"))
    batch = forms.IntegerField(label=gettext_lazy("Print batch"), min_value=1, max_value=10**15)
    lookups = {"customer": "invoice__customer"}

    def by_state(self, state: str) -> Q:
        return Q(state__in=Delivery.TROUBLE) if state == "trouble" else Q(state=state)


@admin.register(Delivery)
class DeliveryAdmin(FilteredAdmin):
    filters = DeliveryFilters
    list_display = ("number", "customer", "standing", "address", "when", "trouble")
    list_display_links = ("number", "customer")
    search_fields = ("invoice__number",)
    search_help_text = gettext_lazy("Invoice number, customer number or name")
    pages = (*RECORD_PAGES, ResumePage, ResendFailedPage, RenderFailedPage)

    def get_queryset(self, request: HttpRequest) -> QuerySet[Delivery]:
        return Delivery.objects.prefetch_related("invoice", "reissue")

    def matching(self, term: str) -> Q:
        return invoice_search(term, "invoice__")

    @admin.display(description=gettext_lazy("invoice"))
    def number(self, delivery: Delivery) -> str:
        return unbroken(delivery.invoice.number)

    @admin.display(description=gettext_lazy("customer"))
    def customer(self, delivery: Delivery) -> Any:
        return shared.recipient_name(delivery.invoice)

    @admin.display(description=gettext_lazy("state"))
    def standing(self, delivery: Delivery) -> str:
        return shared.delivery_badge(delivery)

    @admin.display(description=gettext_lazy("goes to"))
    def address(self, delivery: Delivery) -> str:
        return delivery.email or _("Post")

    @admin.display(description=gettext_lazy("time"))
    def when(self, delivery: Delivery) -> Any:
        return shown(delivery.at)

    @admin.display(description=gettext_lazy("problem"))
    def trouble(self, delivery: Delivery) -> str:
        return Truncator(delivery.problem).chars(80)

    def list_blocks(self, request: HttpRequest) -> Iterator[Block | Button]:
        yield Button(_("print batches"), admin_url(PrintBatch))
        yield from mail_notice()
        yield from pause_notice(request.user)
        if troubles := Delivery.objects.filter(state__in=Delivery.TROUBLE).count():
            title = _("Invoices that may not have reached the customer: %(count)s") % {"count": troubles}
            buttons = [Button(_("See them"), admin_url(Delivery, state="trouble"))]
            for page, failed in (
                (ResendFailedPage, mailing.failed_mails()),
                (RenderFailedPage, stored_pdfs.unprintable()),
            ):
                if page.allows(request.user) and failed.exists():
                    buttons.append(Button(page.title, admin_url(Delivery, page.slug)))
            yield Notice(title, tone="bad", buttons=buttons)

    def blocks(self, request: HttpRequest, record: Delivery) -> Iterator[Block]:
        if record.email:
            yield from mail_notice()
        yield Facts("", [(_("invoice"), record.invoice), (_("customer"), record.invoice.customer)])
        yield _facts(record)
