"""The Japanese catalogue against the source. `kenshin test` installs the gettext tools that this uses."""

import ast
import gettext
import re
import shutil
import subprocess
from string import Formatter

import pytest
from django.contrib.auth.models import Permission
from django.core.management import call_command
from django.utils import translation

from office.admin.trail import LABELS
from office.admin.users import permission_label
from operations.home import SOURCE_ROOT

APPS = (
    "api",
    "billing",
    "config",
    "contracts",
    "fieldwork",
    "frontdesk",
    "office",
    "operations",
    "payments",
    "signin",
    "switching",
    "tariffs",
    "templates",
)
PO = "config/locale/ja/LC_MESSAGES/django.po"


def entries(text):
    """Each English text's Japanese. A fuzzy entry counts as empty, because msgfmt leaves it out."""
    found = {}
    for block in text.split("\n\n")[1:]:
        parts = {
            keyword: "".join(map(ast.literal_eval, strings.splitlines()))
            for keyword, strings in re.findall(r'^(msg\S+) ((?:".*"\n?)+)', block, re.MULTILINE)
        }
        fuzzy = re.search(r"^#,.*fuzzy", block, re.MULTILINE)
        key = (parts.get("msgctxt"), parts["msgid"])
        found[key] = "" if fuzzy else parts.get("msgstr", parts.get("msgstr[0]"))
    return found


def placeholders(text):
    percent = set(re.findall(r"%\(\w+\)[sd]|%%|%[sd]\b", text))
    return percent | {name for _literal, name, _format, _conversion in Formatter().parse(text) if name is not None}


@pytest.fixture(scope="module")
def catalogue():
    return entries((SOURCE_ROOT / PO).read_text("utf-8"))


def test_the_reader_sees_empty_fuzzy_and_mismatched_entries():
    sample = 'msgid ""\n\nmsgid "a"\nmsgstr ""\n\n#, fuzzy\nmsgid "b"\nmsgstr "x"\n\nmsgid ""\n"c"\nmsgstr ""\n"y"\n'
    assert entries(sample) == {(None, "a"): "", (None, "b"): "", (None, "c"): "y"}
    assert placeholders("%(day)s, {month:02d} and 3% of it") == {"%(day)s", "month"}


def test_every_text_is_translated(catalogue):
    assert [english for (_context, english), japanese in catalogue.items() if not japanese] == []


def test_a_translation_has_its_text_s_placeholders(catalogue):
    assert [key for key, japanese in catalogue.items() if placeholders(key[1]) != placeholders(japanese)] == []


def test_the_catalogue_has_exactly_the_texts_in_the_source(catalogue, tmp_path, monkeypatch, settings):
    for app in APPS:
        shutil.copytree(SOURCE_ROOT / app, tmp_path / app, ignore=shutil.ignore_patterns("__pycache__", "migrations"))
    monkeypatch.chdir(tmp_path)
    settings.LOCALE_PATHS = [tmp_path / "config" / "locale"]
    call_command("makemessages", verbosity=0)
    in_source = entries((tmp_path / PO).read_text("utf-8"))
    assert in_source.keys() ^ catalogue.keys() == set(), "Run `./kenshin makemessages`; see docs/translating.md."


def test_the_compiled_catalogue_is_current(tmp_path):
    def texts(path):
        with path.open("rb") as compiled:
            return gettext.GNUTranslations(compiled)._catalog

    subprocess.run(["msgfmt", "-o", tmp_path / "fresh.mo", SOURCE_ROOT / PO], check=True)
    assert texts((SOURCE_ROOT / PO).with_suffix(".mo")) == texts(tmp_path / "fresh.mo")


def test_every_detail_in_the_audit_trail_has_a_label():
    sources = (path.read_text("utf-8") for app in APPS for path in (SOURCE_ROOT / app).rglob("*.py"))
    named = {
        keyword.arg
        for source in sources
        if "audit." in source
        for call in ast.walk(ast.parse(source))
        if isinstance(call, ast.Call) and ast.unparse(call.func) in ("audit.record", "audit.entry")
        for keyword in call.keywords
    }
    assert "ip_address" in named
    assert named - {None, "before", "after", "reason"} - LABELS.keys() == set()


def test_every_permission_has_a_japanese_name(db):
    ours = Permission.objects.filter(content_type__app_label__in=APPS).exclude(codename__contains="historical")
    with translation.override("ja"):
        labels = [permission_label(each) for each in ours.select_related("content_type")]
    assert "請求 | 料金 | 料金の減額・免除" in labels
    assert [label for label in labels if re.search("[a-z]{3}", label)] == []
