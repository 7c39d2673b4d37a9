"""Reading what an invoice prints."""

import io
from decimal import Decimal

from pypdf import PdfReader

from billing.documents.content.invoice import sheet_for
from billing.documents.pdf.render import render_sheet
from tariffs.pricebook import PriceBook
from tests.contracts.making import fresh


def sheet(invoice):
    return sheet_for(fresh(invoice), PriceBook().versions)


def pages(invoice):
    """Each page's text, without its spaces."""
    return ["".join(each.extract_text().split()) for each in PdfReader(io.BytesIO(render_sheet(sheet(invoice)))).pages]


def added(rows):
    return sum(Decimal(row.amount.replace(",", "").replace("▲", "-")) for row in rows if not row.subtotal)


def shown(rows):
    return [" ".join(filter(None, (row.label, row.detail, row.amount))) for row in rows]


def taxes(printed):
    return [(row.label, row.total, row.tax) for row in printed.taxes]


def references(invoice):
    return {each.label: f"{each.value} {each.detail}".strip() for each in sheet(invoice).references}


def lacks(text, words):
    return [word for word in words.split() if word not in text]
