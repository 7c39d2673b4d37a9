"""The pieces that pages are made of. Each names its template; text in them is escaped."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import Any, ClassVar, Literal

from django.db.models import Model
from django.urls import reverse
from django.utils import formats
from django.utils.html import format_html
from django.utils.http import urlencode
from django.utils.safestring import SafeString
from django.utils.translation import gettext as _

from office.local_dates import AnyMonth, local

Tone = Literal["plain", "good", "info", "warning", "bad"]


def admin_url(subject: Model | type[Model], page: str = "", **query: Any) -> str:
    """A record's page or a model's list, or the named page of either."""
    opts, args = subject._meta, [subject.pk] if isinstance(subject, Model) else []
    url = reverse(f"admin:{opts.app_label}_{opts.model_name}_{page or ('change' if args else 'changelist')}", args=args)
    return f"{url}?{urlencode(query)}" if query else url


def link(target: Model | str, text: object = None) -> SafeString:
    url = admin_url(target) if isinstance(target, Model) else target
    return format_html('<a class="k-link" href="{}">{}</a>', url, target if text is None else text)


def badge(text: object, tone: Tone = "plain") -> SafeString:
    return format_html('<span class="k-badge k-{}">{}</span>', tone, text)


def figure(text: object) -> SafeString:
    return format_html('<span class="k-figure">{}</span>', text)


def unbroken(text: object) -> SafeString:
    """For a wide table, which reads better scrolled than squeezed."""
    return format_html('<span class="k-whole">{}</span>', text)


def verbatim(text: object) -> SafeString:
    """For a title that may begin with a file's name, which must not be capitalised."""
    return format_html("<span>{}</span>", text)


def change(old: object, new: object) -> SafeString:
    blank = _("(blank)")
    return format_html(
        '<del class="k-old">{}</del> → <ins class="k-new">{}</ins>', str(old) or blank, str(new) or blank
    )


def yen_text(amount: int) -> str:
    return _("¥%(amount)s") % {"amount": f"{amount:,}"} if amount >= 0 else f"▲{yen_text(-amount)}"


def yen(amount: int | None) -> SafeString:
    return figure("" if amount is None else yen_text(amount))


def shown(value: Any) -> Any:
    """A value as a cell shows it: records are links, and numbers are right-aligned."""
    if isinstance(value, Model):
        return link(value)
    if isinstance(value, date):
        return local(value)
    if isinstance(value, Decimal):
        return figure(f"{value.normalize():,f}")
    if isinstance(value, int):
        return figure(f"{value:,}")
    if value is None or isinstance(value, str):
        return value or ""
    return unbroken(local(value)) if isinstance(value, AnyMonth) else value


@dataclass
class Button:
    label: Any
    url: str
    primary: bool = False


@dataclass
class Block:
    """`half` blocks are shown side by side on a wide screen."""

    template: ClassVar[str]
    title: Any
    note: Any = field(default="", kw_only=True)
    half: bool = field(default=False, kw_only=True)
    buttons: Sequence[Button] = field(default=(), kw_only=True)


@dataclass
class Notice(Block):
    template = "office/blocks/notice.html"
    lines: Sequence[Any] = ()
    tone: Tone = "info"


@dataclass
class Facts(Block):
    template = "office/blocks/facts.html"
    facts: Sequence[tuple[Any, Any]] = ()

    def rows(self) -> list[tuple[Any, Any]]:
        return [(label, shown(value)) for label, value in self.facts if value not in (None, "")]


@dataclass
class Table(Block):
    """A row that is one text is a heading across the table."""

    template = "office/blocks/table.html"
    columns: Sequence[Any] = ()
    rows: Sequence[Sequence[Any] | str] = ()
    footer: Sequence[Any] = ()
    empty: Any = ""

    def body(self) -> list[dict[str, Any]]:
        return [{"heading": row} if isinstance(row, str) else {"cells": list(map(shown, row))} for row in self.rows]

    def head(self) -> list[tuple[Any, bool]]:
        """Each heading, and whether its column is numeric."""
        body = [row["cells"] for row in self.body() if "cells" in row]
        return [
            (column, any('class="k-figure"' in str(cell) for cells in body for cell in cells[index : index + 1]))
            for index, column in enumerate(self.columns)
        ]

    def foot(self) -> list[Any]:
        return list(map(shown, self.footer))


@dataclass
class Bar:
    label: str | AnyMonth
    value: int | Decimal | None
    # A level to compare with, drawn as a line across the bar.
    mark: int | None = None
    style: Literal["plain", "strong", "assumed"] = "plain"


def _axis_label(label: str | AnyMonth, *, is_first: bool) -> list[str]:
    """The year is shown only where it changes, so that thirteen months fit."""
    if isinstance(label, str):
        return [label]
    day = label.first_day
    return [formats.date_format(day, "M"), str(day.year) if is_first or day.month == 1 else ""]


@dataclass
class Chart(Block):
    template = "office/blocks/chart.html"
    bars: Sequence[Bar] = ()

    def scaled(self) -> list[dict[str, Any]]:
        top = max((level or 0 for bar in self.bars for level in (bar.value, bar.mark)), default=0) or 1
        return [
            {
                "bar": bar,
                "label": _axis_label(bar.label, is_first=bar is self.bars[0]),
                "value": "" if bar.value is None else f"{bar.value:,}",
                "height": max(bar.value or 0, 0) * 100 // top,
                "mark": None if bar.mark is None else bar.mark * 100 // top,
            }
            for bar in self.bars
        ]


@dataclass
class Progress(Block):
    """The page reloads itself until the work is done."""

    template = "office/blocks/progress.html"
    done: int = 0
    total: int = 0


def first_of(listed: int, total: int) -> str:
    return _("The first %(shown)s of %(total)s.") % {"shown": listed, "total": f"{total:,}"} if listed < total else ""
