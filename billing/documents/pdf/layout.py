"""What the templates cannot work out: formatted figures, type sizes and column widths."""

import math
from collections.abc import Iterable
from itertools import zip_longest
from typing import Any

from billing.documents.pdf.barcode import drawing
from billing.documents.pdf.chart import chart
from billing.documents.pdf.measure import ems, lines, millimetres
from billing.documents.pdf.page import Grid, Party, Sheet
from billing.documents.pdf.slip import slip_context

# In millimetres, as in sheet.css.
PAGE_WIDTH = 180
WINDOW_WIDTH = 76
WINDOW_HEIGHT = 40
TOTAL_WIDTH = 68

REFERENCES_A_ROW = 4

ADDRESS_SIZES = ((10, 13), (9, 11), (8, 9.5), (7, 8), (6.5, 7), (6, 6), (5, 5))  # address and name, in points


# Classes of sheet.css, tried in turn until all before the statement fits one page. The last allows more pages.
FITS = ("roomy", "snug", "tight", "tight chartless", "dense chartless", "snug flowing")


def fits(sheet: Sheet) -> tuple[str, ...]:
    """Each try is a whole layout, so those that are unlikely to succeed are left out."""
    longest = max(len(sheet.rows) + 3, len(sheet.meters) + len(sheet.facts))
    if longest > 30:
        return FITS[3:]
    wide = any(ems(row.amount) > 9.5 for row in sheet.rows)
    return FITS[1:] if wide or sheet.references or longest > 11 else FITS


def context(sheet: Sheet) -> dict[str, Any]:
    """Sizes are strings, so that no locale can put a comma in them."""
    total = yen(sheet.total)
    taxes = [{"label": row.label, "total": yen(row.total), "tax": yen(row.tax)} for row in sheet.taxes]
    deadlines = [
        {"label": row.label, "when": row.when, "amount": yen(row.amount), "tax": yen(row.tax)}
        for row in sheet.deadlines
    ]
    amount_width = _width((row.amount for row in sheet.rows), least=6.5, most=14)
    return {
        "sheet": sheet,
        "issued_on": f"{sheet.issued_on.year}年{sheet.issued_on.month}月{sheet.issued_on.day}日",
        "recipient": _recipient(sheet.recipient),
        "issuer": {
            "postal_code": _postal_code(sheet.issuer),
            "length": "long" if ems(sheet.issuer.name) > 36 or ems(sheet.issuer.address) > 70 else "",
        },
        "total": total,
        "total_size": str(min(26, int(TOTAL_WIDTH / millimetres(ems(total) + 0.7, 1)))),
        "deadlines": deadlines,
        "references": [*sheet.references, *[None] * (REFERENCES_A_ROW - len(sheet.references))],
        "taxes": taxes,
        # The readings go to whichever column is the shorter.
        "meters_right": bool(sheet.meters) and len(sheet.rows) + len(sheet.taxes) + 2 < len(sheet.facts),
        "has_details": any(row.detail for row in sheet.rows),
        "amount_width": amount_width,
        "detail_width": _width((row.detail for row in sheet.rows), least=12, most=min(17, 28 - float(amount_width))),
        "tax_width": _width((row["total"] + "円" for row in taxes), least=9.5, most=13),
        "reading_width": _width((text for m in sheet.meters for text in (m.previous, m.current, m.usage)), 4.6, 7.5),
        "chart": chart(sheet.chart),
        "barcode": drawing(sheet.barcode),
        "slip": slip_context(sheet),
        "grids": [_grid(grid) for grid in sheet.grids],
        "result_width": _width((row.amount for working in sheet.workings for row in working.rows), 8, 16),
    }


def yen(amount: int) -> str:
    return f"▲{-amount:,}" if amount < 0 else f"{amount:,}"


def _recipient(party: Party) -> dict[str, str]:
    """The largest type in which the name and address fit the envelope's window."""
    for address_size, name_size in ADDRESS_SIZES:
        name = _name_in_lines(party, name_size)
        address_lines = 1 + lines(party.address, address_size, WINDOW_WIDTH)
        name_lines = 0.5 + lines(name, name_size, WINDOW_WIDTH)
        if 1.35 * millimetres(address_lines * address_size + name_lines * name_size, 1) <= WINDOW_HEIGHT:
            break
    return {
        "postal_code": _postal_code(party),
        "name": name,
        "address_size": str(address_size),
        "name_size": str(name_size),
    }


def _name_in_lines(party: Party, size: float) -> str:
    """Break between company and department, not inside a word, and keep 様 with the last word."""
    words = party.name.split() or [""]
    words[-1] = f"{words[-1]}　{party.honorific}".strip()
    done = words[:1]
    for word in words[1:]:
        if lines(f"{done[-1]} {word}", size, WINDOW_WIDTH) == 1:
            done[-1] += f" {word}"
        else:
            done.append(word)
    return "\n".join(done)


def _postal_code(party: Party) -> str:
    code = party.postal_code.removeprefix("〒")
    return f"{code[:3]}-{code[3:]}" if len(code) == 7 and code.isdigit() else code


def _width(texts: Iterable[str], least: float, most: float) -> str:
    """A column, in ems, in which the widest text need not wrap. The steps are coarse, since each costs a layout."""
    spare = max([least, *map(ems, texts)]) - least
    return f"{min(most, least + 1.5 * math.ceil(spare / 1.5)):g}"


def _grid(grid: Grid) -> dict[str, Any]:
    """Columns in proportion to their figures, in type small enough that no figure wraps. Headings may."""
    columns = [
        (heading, 1.4 + min(grid.first_width if index == 0 else 14, max([min(ems(heading), 6), *map(ems, cells)])))
        for index, (heading, *cells) in enumerate(zip_longest(grid.columns, *grid.rows, grid.footer, fillvalue=""))
    ]
    whole = sum(width for _, width in columns) or 1
    size = math.floor(2 * PAGE_WIDTH / millimetres(whole, 1)) / 2
    return {
        "grid": grid,
        "size": str(max(5.5, min(8.5, size))),
        "columns": [(heading, f"{100 * width / whole:.2f}") for heading, width in columns],
    }
