"""Invoices that go by post: making batches, printing them, and marking them posted."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

from django import forms
from django.contrib import admin, messages
from django.db.models import Count, Q, QuerySet
from django.http import HttpRequest, HttpResponse, StreamingHttpResponse
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from billing.admin import shared
from billing.admin.deliveries import DELIVER
from billing.admin.lists import FilteredAdmin, Filters, choice
from billing.documents import print_batches, print_runs
from billing.models import ContractNotice, Delivery, PrintBatch
from office.admin.blocks import Block, Button, Facts, Progress, Table, admin_url, badge, link, shown
from office.admin.forms import autocomplete
from office.admin.pages import FormPage, Page, download, download_in_parts


def _waiting() -> Table:
    waiting = Delivery.objects.filter(state=Delivery.State.TO_PRINT).values_list("invoice__supplier__name")
    rows = list(waiting.annotate(Count("pk")).order_by("invoice__supplier__name"))
    if notices := ContractNotice.objects.filter(state=Delivery.State.TO_PRINT).count():
        rows.append((_("contract notices"), notices))
    empty = _("No invoice is waiting to be printed.")
    return Table(_("Waiting to be printed"), [_("supplier"), _("count")], rows, empty=empty, half=True)


def _posted(batch: PrintBatch) -> Any:
    return shown(batch.posted_on) or badge(_("Not posted yet"), "warning")


def _facts(batch: PrintBatch) -> Facts:
    facts = [(_("count"), batch.size), (_("made at"), batch.made_at), (_("made by"), str(batch.made_by or ""))]
    return Facts(batch, [*facts, (_("posted on"), _posted(batch))], note=_("The PDF is in postal-code order."))


def _left_out(batch: PrintBatch) -> Iterator[Table]:
    deliveries = print_batches.left_out(batch).order_by("pk")
    if rows := [(each, shared.delivery_badge(each), each.problem) for each in deliveries]:
        note = _("Marking the batch as posted does not mark these.")
        yield Table(_("Left out of the PDF"), [_("invoice"), _("state"), _("problem")], rows, note=note)


class MakePage(FormPage):
    slug, title, permissions = "make", gettext_lazy("Make print batches"), (DELIVER,)
    of_record, primary = False, True

    def blocks(self) -> Iterable[Block]:
        yield _waiting()

    def perform(self, form: forms.Form) -> HttpResponse:
        batches = print_runs.start(actor=self.user)
        return self.done(
            _("Batches made: %(count)s. Print each, then mark it as posted.") % {"count": len(batches)},
            admin_url(batches[0], RunPage.slug if batches[0].run else ""),
        )


class BatchPdfPage(Page):
    slug, title, permissions, primary = "pdf", gettext_lazy("Download the PDF"), ("billing.view_invoice",), True

    def get(self, request: HttpRequest) -> HttpResponse:
        content = print_batches.batch_pdf(self.record, actor=self.user)
        if count := print_batches.left_out(self.record).count():
            text = _("Invoices left out of the PDF of %(batch)s: %(count)s. The batch's page lists them.")
            messages.warning(request, text % {"batch": self.record, "count": count})
        return download(content, f"batch-{self.record.pk}.pdf", "application/pdf")


class PostedPage(FormPage):
    slug, title, permissions = "posted", gettext_lazy("Mark as posted"), (DELIVER,)

    @classmethod
    def offered(cls, record: PrintBatch) -> bool:
        return not record.posted_on

    def blocks(self) -> Iterable[Block]:
        yield _facts(self.record)
        yield from _left_out(self.record)

    def make_form(self, **kwargs: Any) -> forms.Form:
        form = forms.Form(**kwargs)
        form.fields["day"] = forms.DateField(
            label=_("Posted on"), initial=timezone.localdate(), validators=[_not_ahead]
        )
        return form

    def perform(self, form: forms.Form) -> HttpResponse:
        print_batches.mark_posted(self.record, day=form.cleaned_data["day"], actor=self.user)
        return self.done(_("The batch is marked as posted."), admin_url(PrintBatch))


def _standing(batch: PrintBatch) -> Any:
    if batch.posted_on:
        return badge(_("Posted"), "good")
    if batch.merge_at:
        return badge(_("Waiting for its PDF"), "info")
    return badge(_("The PDF could not be made"), "warning") if batch.problem else _posted(batch)


def _batches_table(batches: QuerySet[PrintBatch], note: str = "") -> Table:
    left_out: Counter[int] = Counter()
    for kind in (Delivery, ContractNotice):
        left_out.update(kind.objects.filter(batch__in=batches).exclude(problem="").values_list("batch", flat=True))
    rows = []
    for each in batches.select_related("supplier"):
        missing = f"{_('Left out of the PDF')}: {left_out[each.pk]}" if left_out[each.pk] else ""
        rows.append((each, each.size, _standing(each), f"{each.problem} {missing}".strip()))
    return Table(_("Print batches"), [_("print batch"), _("count"), _("state"), _("problem")], rows, note=note)


class RunPage(Page):
    slug, title, permissions = "run", gettext_lazy("Batches made together"), ("billing.view_printbatch",)

    @classmethod
    def offered(cls, record: PrintBatch) -> bool:
        return bool(record.run)

    def blocks(self) -> Iterable[Block]:
        batches, buttons = print_runs.made_with(self.record), []
        if waiting := batches.filter(print_runs.TO_MERGE).count():
            total, note = (
                batches.count(),
                _("If this stands still, no worker is running. The run goes on as soon as one is."),
            )
            yield Progress(_("Making the PDFs"), total - waiting, total, note=note)
        elif batches.filter(print_runs.READY).exists():
            buttons = [
                Button(page.title, admin_url(self.record, page.slug), primary=page is RunZipPage)
                for page in (RunZipPage, RunPostedPage)
                if page.allows(self.user)
            ]
        yield replace(_batches_table(batches), buttons=buttons)


class RunZipPage(Page):
    slug, title, permissions = "run_zip", gettext_lazy("Download all (ZIP)"), ("billing.view_invoice",)
    has_button = False

    def back_url(self) -> str:
        return admin_url(self.record, RunPage.slug)

    def get(self, request: HttpRequest) -> StreamingHttpResponse:
        parts = print_runs.download(self.record, actor=self.user)
        return download_in_parts(parts, f"batches-{self.record.run}.zip", "application/zip")


class RunPostedPage(PostedPage):
    slug, title, has_button = "run_posted", gettext_lazy("Mark all as posted"), False

    def back_url(self) -> str:
        return admin_url(self.record, RunPage.slug)

    def blocks(self) -> Iterable[Block]:
        ready = print_runs.made_with(self.record).filter(print_runs.READY)
        yield _batches_table(ready, _("What was left out of a PDF is not marked as posted."))

    def perform(self, form: forms.Form) -> HttpResponse:
        count = print_runs.mark_posted(self.record, day=form.cleaned_data["day"], actor=self.user)
        return self.done(_("Batches marked as posted: %(count)s.") % {"count": count})


def _not_ahead(day: Any) -> None:
    if day > timezone.localdate():
        raise forms.ValidationError(_("The date is in the future."))


class BatchFilters(Filters):
    posted = choice(gettext_lazy("State"), [("no", gettext_lazy("Not posted yet")), ("yes", gettext_lazy("Posted"))])
    supplier = autocomplete(PrintBatch, "supplier", label=gettext_lazy("Supplier"))

    def by_posted(self, answer: str) -> Q:
        return Q(posted_on__isnull=answer == "no")


@admin.register(PrintBatch)
class PrintBatchAdmin(FilteredAdmin):
    filters = BatchFilters
    list_display = ("name", "size", "made_at", "made_by", "posted", "pdf")
    list_select_related = ("supplier", "made_by")
    pages = (MakePage, BatchPdfPage, PostedPage, RunPage, RunZipPage, RunPostedPage)

    @admin.display(description=gettext_lazy("print batch"))
    def name(self, batch: PrintBatch) -> str:
        return str(batch)

    @admin.display(description=gettext_lazy("posted on"))
    def posted(self, batch: PrintBatch) -> Any:
        return _posted(batch)

    @admin.display(description="")
    def pdf(self, batch: PrintBatch) -> str:
        return link(admin_url(batch, "pdf"), "PDF")

    def list_blocks(self, request: HttpRequest) -> Iterator[Block]:
        yield _waiting()

    def blocks(self, request: HttpRequest, record: PrintBatch) -> Iterator[Block | Button]:
        label = _("contract notices") if record.of_notices else _("Its invoices")
        yield Button(label, admin_url(record.contents.model, batch=record.pk))
        yield _facts(record)
        yield from _left_out(record)
        if (trail := shared.trail(record)).rows:
            yield trail
