"""Every list as a CSV or Excel file: the rows of its current search and filters, sent as they are read."""

import html
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from datetime import date, datetime
from decimal import Decimal
from typing import Any, ClassVar

from django.contrib.admin.options import IncorrectLookupParameters
from django.contrib.admin.utils import label_for_field, lookup_field
from django.core.exceptions import ObjectDoesNotExist
from django.db.models import QuerySet
from django.http import HttpRequest, StreamingHttpResponse
from django.utils import timezone, translation
from django.utils.html import strip_tags
from django.utils.http import content_disposition_header
from django.utils.safestring import SafeData
from django.utils.text import capfirst
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy, gettext_noop

from office import audit
from office.admin.pages import Page
from office.admin.paging import count_up_to
from office.errors import Refused
from office.files import spreadsheets
from office.files.tables import stream_csv
from office.files.values import parse_decimal
from office.imports.columns import hidden_columns

Listing = tuple[list[str], Iterator[Sequence[object]]]


class ExportPage(Page):
    of_record = has_button = False
    extension: ClassVar[str]
    content_type: ClassVar[str]

    def write(self, listing: Listing) -> Iterable[bytes]:
        raise NotImplementedError

    def records(self) -> QuerySet[Any]:
        try:
            records: QuerySet[Any] = self.model_admin.get_changelist_instance(self.request).queryset
        except IncorrectLookupParameters:
            raise Refused(_("The list's filters are not valid. Set them again.")) from None
        return records

    def get(self, request: HttpRequest) -> StreamingHttpResponse:
        opts, records = self.model_admin.opts, self.records()
        listing = self._as_imported(records) or self._as_listed(records)
        details: dict[str, Any] = {"format": self.extension, "filters": request.GET.dict(), "columns": listing[0]}
        audit.record(self.user, gettext_noop("Exported a list"), str(opts.verbose_name_plural), **details)
        name = f"{opts.verbose_name_plural}-{timezone.localdate()}.{self.extension}"
        return StreamingHttpResponse(
            _in_language(translation.get_language(), self.write(listing)),
            content_type=self.content_type,
            headers={"Content-Disposition": content_disposition_header(True, name) or ""},
        )

    def _as_imported(self, records: QuerySet[Any]) -> Listing | None:
        """With the columns of the model's import, if it has one, so that the file loads back in."""
        for page in self.model_admin.all_pages():
            kind = getattr(page, "resource", None)
            if kind and kind.model is records.model and (instances := kind.exported(records)) is not None:
                columns = [each for each in kind.columns if each.column_name not in hidden_columns(self.user)]
                japanese = translation.get_language() == "ja"
                headings = [each.heading.aliases[0] if japanese else each.column_name for each in columns]
                return headings, ([_plain(kind.export_cell(c, instance)) for c in columns] for instance in instances)
        return None

    def _as_listed(self, records: QuerySet[Any]) -> Listing:
        admin, hidden = self.model_admin, hidden_columns(self.user)
        names = [name for name in admin.get_list_display(self.request) if str(name).split("__")[-1] not in hidden]
        # A column with no heading holds a link or a button.
        names = [name for name in names if str(label_for_field(name, admin.model, admin))]
        headings = [capfirst(str(label_for_field(name, admin.model, admin))) for name in names]
        return headings, ([_listed(name, record, admin) for name in names] for record in records.iterator(2000))


class CsvPage(ExportPage):
    slug, title = "export_csv", gettext_lazy("Export to CSV")
    extension, content_type = "csv", "text/csv; charset=utf-8"

    def write(self, listing: Listing) -> Iterable[bytes]:
        return stream_csv(*listing)


class ExcelPage(ExportPage):
    slug, title = "export_xlsx", gettext_lazy("Export to Excel")
    extension, content_type = "xlsx", spreadsheets.XLSX

    def records(self) -> QuerySet[Any]:
        if count_up_to(records := super().records(), spreadsheets.MOST_ROWS) > spreadsheets.MOST_ROWS:
            raise Refused(_("The list has more rows than an Excel sheet holds. Filter it, or export it to CSV."))
        return records

    def write(self, listing: Listing) -> Iterable[bytes]:
        return spreadsheets.stream_xlsx([(self.model_admin.opts.verbose_name_plural, *listing)])


def export_pages(model_admin: Any) -> list[type[Page]]:
    """For whoever may see the list."""

    def allows(cls: type[Page], user: Any) -> bool:
        request = HttpRequest()
        request.user = user
        return bool(model_admin.has_view_or_change_permission(request))

    opts = model_admin.opts
    own = {"permissions": (f"{opts.app_label}.view_{opts.model_name}",), "allows": classmethod(allows)}
    return [type(page.__name__, (page,), own) for page in (CsvPage, ExcelPage)]


def _in_language(language: str | None, pieces: Iterable[bytes]) -> Iterator[bytes]:
    """The rows are made after the view has returned."""
    with translation.override(language):
        yield from pieces


def _listed(name: Any, record: Any, model_admin: Any) -> object:
    try:
        field, _attribute, value = lookup_field(name, record, model_admin)
    except ObjectDoesNotExist:
        return None
    if field and field.choices:
        value = dict(field.flatchoices).get(value, value)
    return _plain(value)


def _plain(value: Any) -> object:
    if isinstance(value, bool):
        return _("Yes") if value else _("No")
    if isinstance(value, datetime):
        return timezone.localtime(value).replace(tzinfo=None, microsecond=0)
    if isinstance(value, Decimal):
        return int(value) if value == int(value) else value.normalize()
    if value is None or isinstance(value, int | date):
        return value
    if not isinstance(value, SafeData):
        return str(value)
    text = " ".join(html.unescape(strip_tags(str(value).replace("><", "> <").replace("<br>", " "))).split())
    if 'class="k-figure"' in str(value):
        # What the list shows as ¥1,234 must add up in a spreadsheet.
        with suppress(ValueError):
            return _plain(parse_decimal(text))
    return text
