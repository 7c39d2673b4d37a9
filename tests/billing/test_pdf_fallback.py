"""Plain WeasyPrint prints a document when the layout cache fails or is switched off."""

import ast
import io
import sys
from pathlib import Path

import pytest
from django.template import TemplateSyntaxError
from pypdf import PdfReader

from billing.documents.pdf import layout_cache, render, weasyprint_setup
from billing.documents.pdf.layout_cache import layouts, writing
from billing.documents.pdf.render import render_sheet
from tests.billing.specimens import COMPENSATION, CREDIT, EXTREME, addressed_to, pages
from tests.billing.test_pdf_barcode import needs_poppler
from tests.billing.test_pdf_layout_cache import FIRST, NEIGHBOUR, look_alike


@pytest.fixture
def warnings(caplog, monkeypatch):
    monkeypatch.setattr(render, "_warned", False)
    return lambda: [record for record in caplog.records if record.name == render.__name__]


def plainly(sheet, settings):
    settings.KENSHIN_PDF_LAYOUT_CACHE = False
    pdf = render_sheet(sheet)
    settings.KENSHIN_PDF_LAYOUT_CACHE = True
    return pdf


def details(pdf):
    reader = PdfReader(io.BytesIO(pdf))
    return reader.metadata.title, reader.metadata.author, reader.metadata.creation_date, reader.root_object["/Lang"]


@needs_poppler
@pytest.mark.parametrize(
    "sheet",
    [NEIGHBOUR, EXTREME, COMPENSATION, addressed_to("見本 𠮷")],
    ids=["reused layout", "fullest", "statement", "fallback font"],
)
def test_a_document_looks_the_same_with_the_cache_and_without(sheet, settings, warnings):
    render_sheet(FIRST)
    cached, plain = render_sheet(sheet), plainly(sheet, settings)
    assert cached != plain
    assert look_alike(cached, plain)
    assert details(cached) == details(plain)
    assert warnings() == []


def test_the_setting_keeps_the_cache_out_of_it(settings, monkeypatch, warnings):
    monkeypatch.setattr(layout_cache, "lay_out", lambda *_: pytest.fail("The cache was used."))
    assert "▲8,162円" in pages(plainly(CREDIT, settings))[0]
    assert warnings() == []


def test_internals_that_have_moved_cost_one_warning_and_no_document(settings, monkeypatch, warnings):
    for name in ("layouts", "extracting"):
        monkeypatch.delitem(sys.modules, f"{layout_cache.__name__}.{name}")
        monkeypatch.delattr(layout_cache, name)
    monkeypatch.delattr("weasyprint.layout.replaced.replacedbox_layout")

    assert render_sheet(CREDIT) == render_sheet(CREDIT) == plainly(CREDIT, settings)
    (warning,) = warnings()
    assert (warning.levelname, warning.exc_info[0]) == ("WARNING", ImportError)


@pytest.mark.parametrize(
    "step", [(layouts.CachedLayout, "fill"), (writing.Background, "write_pdf")], ids=lambda s: s[1]
)
def test_a_document_that_the_cache_fails_on_is_printed_and_the_next_uses_the_cache(step, settings, warnings):
    cached = render_sheet(CREDIT)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(*step, lambda *_: 1 // 0)
        assert render_sheet(CREDIT) == plainly(CREDIT, settings) != cached
    assert len(warnings()) == 1
    assert render_sheet(CREDIT) == cached


def test_a_broken_template_is_not_blamed_on_the_cache(settings, tmp_path, warnings):
    (tmp_path / "pdf").mkdir()
    (tmp_path / "pdf" / "sheet.css").write_text("{% endif %}")
    settings.TEMPLATES = [{**settings.TEMPLATES[0], "DIRS": [tmp_path]}]
    with pytest.raises(TemplateSyntaxError):
        render_sheet(CREDIT)
    assert warnings() == []


def test_the_plain_way_imports_only_what_weasyprint_documents():
    nodes = list(ast.walk(ast.parse(Path(weasyprint_setup.__file__).read_text(encoding="utf-8"))))
    imported = {f"{n.module}.{each.name}" for n in nodes if isinstance(n, ast.ImportFrom) for each in n.names}
    imported |= {each.name for n in nodes if isinstance(n, ast.Import) for each in n.names}
    assert {name.removeprefix("weasyprint.") for name in imported if name.startswith("weasyprint")} == {
        *("CSS", "HTML", "Document", "text.fonts.FontConfiguration", "urls.URLFetcher")
    }
