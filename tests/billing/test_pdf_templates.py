"""An office's own templates."""

import base64
import io
import os
import pickle
import subprocess
import sys
import threading
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

import pytest
from django.template.loader import get_template
from PIL import Image
from pypdf import PdfReader

from billing.documents.pdf.render import render_sheet
from operations.home import TEMPLATE_ROOT
from tests.billing.specimens import CREDIT, HOME, addressed_to, pages

DRAWING = '<svg xmlns="http://www.w3.org/2000/svg" width="90" height="30"><text y="20">{}</text></svg>'


def shipped(name):
    return Path(get_template(f"pdf/{name}").origin.name).read_text(encoding="utf-8")


@pytest.fixture
def override(settings, tmp_path):
    def save(name, text):
        (tmp_path / "pdf").mkdir(exist_ok=True)
        (tmp_path / "pdf" / name).write_text(text, encoding="utf-8")
        settings.TEMPLATES = [{**settings.TEMPLATES[0], "DIRS": [tmp_path, TEMPLATE_ROOT]}]  # as a restart would

    return save


@pytest.fixture
def server():
    """Its address, and the paths that were asked of it."""
    asked = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_response(200)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Handler) as running:
        threading.Thread(target=running.serve_forever, args=(0.01,)).start()
        yield f"http://127.0.0.1:{running.server_port}", asked
        running.shutdown()


def test_a_template_in_the_data_folder_takes_the_place_of_ours(tmp_path):
    folder = tmp_path / "templates" / "pdf"
    folder.mkdir(parents=True)
    edited = shipped("invoice.html").replace("<h2>お知らせ</h2>", "<h2>{{ sheet.issuer.name }}より</h2>")
    (folder / "invoice.html").write_text(edited, encoding="utf-8")
    code = (
        "import django, pickle, sys; django.setup(); from billing.documents.pdf.render import render_sheet;"
        "sys.stdout.buffer.write(render_sheet(pickle.load(sys.stdin.buffer)))"
    )
    environment = {**os.environ, "KENSHIN_HOME": str(tmp_path), "DJANGO_SETTINGS_MODULE": "config.settings"}
    done = subprocess.run(
        [sys.executable, "-c", code], input=pickle.dumps(HOME), env=environment, capture_output=True, check=True
    )
    (text,) = pages(done.stdout)
    assert "見本ガス株式会社より" in text
    assert "お知らせ" not in text


def test_an_edited_stylesheet_shows_although_the_old_layout_is_kept(override):
    assert "お知らせ" in pages(render_sheet(HOME))[0]
    override("sheet.css", shipped("sheet.css") + ".notes { display: none }")
    assert "お知らせ" not in pages(render_sheet(HOME))[0]


def test_a_logo_and_a_sentence_with_a_name_in_it_are_on_each_customers_invoice(override):
    logo = io.BytesIO()
    Image.new("RGB", (3, 2), "red").save(logo, "PNG")
    image = f'<img src="data:image/png;base64,{base64.b64encode(logo.getvalue()).decode()}">'
    for greeting in ("<p>{{ sheet.recipient.name }}様へ</p>", "<p><b>{{ sheet.recipient.name }}</b>様へ</p>"):
        override("invoice.html", image + greeting)
        for name in ("見本一郎", "見本花子"):
            pdf = render_sheet(replace(addressed_to(name), mark=""))
            assert pages(pdf) == [f"{name}様へ"]
            (found,) = PdfReader(io.BytesIO(pdf)).pages[0].images
            assert found.image.getcolors() == [(6, (255, 0, 0))]


def test_a_template_cannot_read_files(override, tmp_path):
    file = tmp_path / "private.svg"
    file.write_text(DRAWING.format("private"))
    override(
        "invoice.html",
        f"見本<img src='{file.as_uri()}'><link rel='attachment' href='{file.as_uri()}'>"
        f"<img src='data:image/svg+xml,{DRAWING.format('logo')}'>",
    )
    pdf = render_sheet(replace(CREDIT, mark=""))
    (text,) = pages(pdf)
    assert sorted(text) == sorted("見本logo")
    assert not PdfReader(io.BytesIO(pdf)).attachments


def test_a_template_cannot_reach_a_server(override, server):
    address, asked = server
    override("sheet.css", f"@import '{address}/a.css'; @font-face {{ font-family: x; src: url({address}/b.ttf) }}")
    override(
        "invoice.html",
        f"<link rel='stylesheet' href='{address}/c.css'><img src='{address}/d.png'>"
        f"<svg width='9' height='9'><image href='{address}/e.png' width='9' height='9'/></svg>"
        f"<p style='background: url({address}/f.png)'>見本</p>",
    )
    assert "見本" in pages(render_sheet(replace(CREDIT, mark="")))[0]
    build_opener(ProxyHandler({})).open(f"{address}/listening").close()
    assert asked == ["/listening"]
