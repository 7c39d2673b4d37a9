"""Plain WeasyPrint, set up once per process. Importing this module needs Pango."""

import os
from collections.abc import Mapping, Sequence
from datetime import date
from functools import cache, lru_cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Protocol
from xml.sax.saxutils import escape

from weasyprint import CSS, HTML, Document
from weasyprint.text.fonts import FontConfiguration
from weasyprint.urls import URLFetcher

from billing.documents.pdf import fonts

# No file and no network: a template carries its logo or seal as a data: URL.
FETCHER = URLFetcher(allowed_protocols={"data"}, allow_redirects=False)


class LaidOut(Protocol):
    """A document that is ready to write, with or without the layout cache."""

    @property
    def anchors(self) -> Sequence[frozenset[str]]:
        """The element ids on each page."""

    def pdf(self, info: Mapping[str, str]) -> bytes:
        """`info` has the PDF's Title, Author and CreationDate."""


class PlainLayout:
    def __init__(self, html: str, css: str) -> None:
        self._document = lay_out(html, css)
        self.anchors = [frozenset(page.anchors) for page in self._document.pages]

    def pdf(self, info: Mapping[str, str]) -> bytes:
        metadata = self._document.metadata
        metadata.title, metadata.authors = info["Title"], [info["Author"]]
        metadata.created = date.fromisoformat(info["CreationDate"].removeprefix("D:")).isoformat()
        pdf: bytes = self._document.write_pdf()
        return pdf


class BareHTML(HTML):
    def _ua_stylesheets(self, *args: Any, **kwargs: Any) -> list[CSS]:
        """No browser defaults: matching them is a large part of the time, and the templates are written without."""
        return []


def lay_out(html: str, css: str) -> Document:
    return BareHTML(string=html, url_fetcher=FETCHER).render(font_config=font_config(), stylesheets=[stylesheet(css)])


@lru_cache(maxsize=2)
def stylesheet(css: str) -> CSS:
    return CSS(string=css, url_fetcher=FETCHER, font_config=font_config())


@cache
def font_config() -> FontConfiguration:
    """The system's fonts and ours, named in a Fontconfig file that is read once.

    @font-face would copy each font to a temporary folder, which every recycled worker would leave behind.
    """
    usual = os.environ.get("FONTCONFIG_FILE")
    folders = dict.fromkeys(file.parent for files in fonts.installed().values() for file in files)
    with TemporaryDirectory() as temporary:
        file = Path(temporary, "kenshin.conf")
        file.write_text(
            f'<fontconfig><include ignore_missing="yes">{escape(usual or "fonts.conf")}</include>'
            + "".join(f"<dir>{escape(str(folder))}</dir>" for folder in folders)
            # Used only if none of the system's cache folders is writable.
            + f"<cachedir>{escape(temporary)}</cachedir></fontconfig>",
            encoding="utf-8",
        )
        os.environ["FONTCONFIG_FILE"] = str(file)
        try:
            return FontConfiguration()
        finally:
            if usual is None:
                del os.environ["FONTCONFIG_FILE"]
            else:
                os.environ["FONTCONFIG_FILE"] = usual
