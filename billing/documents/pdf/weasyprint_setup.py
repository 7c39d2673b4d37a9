"""WeasyPrint, set up once per process. Importing this module needs Pango."""

import os
from functools import cache, lru_cache

from weasyprint import CSS, HTML, Document
from weasyprint.text.ffi import ffi, fontconfig, pangoft2
from weasyprint.text.fonts import FontConfiguration
from weasyprint.urls import URLFetcher

from billing.documents.pdf import fonts

# No file and no network: a template carries its logo or seal as a data: URL.
FETCHER = URLFetcher(allowed_protocols={"data"}, allow_redirects=False)


class BareHTML(HTML):
    def _ua_stylesheets(self, forms: bool = False) -> list[CSS]:
        """None: matching every element against a browser's defaults is a large part of the time."""
        return []


def lay_out(html: str, css: str) -> Document:
    return BareHTML(string=html, url_fetcher=FETCHER).render(font_config=font_config(), stylesheets=[stylesheet(css)])


@lru_cache(maxsize=2)
def stylesheet(css: str) -> CSS:
    return CSS(string=css, url_fetcher=FETCHER, font_config=font_config())


@cache
def font_config() -> FontConfiguration:
    config = FontConfiguration()
    # @font-face would copy each font to a temporary folder, which every recycled worker would leave behind.
    for files in fonts.installed().values():
        for file in files:
            fontconfig.FcConfigAppFontAddFile(config._config, os.fsencode(file))
    pangoft2.pango_fc_font_map_config_changed(ffi.cast("PangoFcFontMap *", config.font_map))
    return config
