"""What the README and the docs point to exists."""

import re
from importlib import import_module

import pytest

from operations.home import SOURCE_ROOT

DOCS = SOURCE_ROOT / "docs"
PAGES = [SOURCE_ROOT / "README.md", *sorted(DOCS.glob("*.md"))]
# Where a page says that its short paths start.
BASES = {
    "clauses.md": ["tariffs/engine"],
    "deployment.md": ["deploy"],
    "invoices.md": ["templates/pdf", "billing/documents/pdf/layout_cache"],
    "promises.md": ["tests"],
}
# Made by running Kenshin, mostly in the data folder.
NOT_IN_THE_SOURCE = {".venv/apt-tried", "var/office", "broker/", "files/", "mail/"}
SOURCE_FILE = re.compile(r"[\w-]+\.(py|md|html|css|toml|txt|yaml)")
PATH = re.compile(r"(?<![\w./@$~:{}-])[a-z.][\w.-]*/[\w./*@-]*")


def prose(text):
    return re.sub(r"```.*?```", "", text, flags=re.DOTALL)


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.+)", prose(page.read_text("utf-8")), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(text):
    found = re.findall(r'(?:\]\(|src=")([^)"]+)', prose(text))
    return [link for link in found if "://" not in link]


def broken_links(page, text):
    for link in links(text):
        name, _hash, anchor = link.partition("#")
        target = page.parent / name if name else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            yield link


def paths(page, text):
    quoted = re.findall(r"`([^`]+)`", prose(text))
    yield from filter(SOURCE_FILE.fullmatch, quoted)
    for path in filter(PATH.fullmatch, quoted):
        # Routes look like folders, so where they are listed a path must name a file.
        if "." in path or page.name not in ("api.md", "unbilled-gas.md"):
            yield path
    # Commands also name the reader's own files, so there a path must start in one of our folders.
    for command in re.findall(r"```sh\n(.*?)```", text, re.DOTALL) + [each for each in quoted if " " in each]:
        for path in PATH.findall(re.sub(r"\$\w+", "*", command)):
            if (SOURCE_ROOT / path.partition("/")[0]).is_dir() and not path.startswith(".venv/"):
                yield re.sub(r"\{.*", "*", path)


def missing_paths(page, text):
    bases = [SOURCE_ROOT / base for base in ("", *BASES.get(page.name, ()))]
    for path in paths(page, text):
        if path not in NOT_IN_THE_SOURCE and not any(any(base.glob(path)) for base in bases):
            yield path


def missing_tests(text):
    """`file`: `words` names the test that starts with test_incident_words, and `file::name` the test of that name."""
    named = [(path, f"test_incident_{words}") for path, words in re.findall(r"`([\w/]+\.py)`: `(\w+)`", text)]
    for path, name in named + re.findall(r"([\w/]+\.py)::(\w+)", text):
        source = SOURCE_ROOT / "tests" / path.removeprefix("tests/")
        if not source.exists() or f"def {name}" not in source.read_text("utf-8"):
            yield name


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_paths_and_tests_exist(page):
    text = page.read_text("utf-8")

    assert [*broken_links(page, text), *missing_paths(page, text), *missing_tests(text)] == []


def test_the_checks_find_what_is_missing():
    page = DOCS / "promises.md"
    text = """
[a](#faults) [b](#gone) [c](files.md#kinds-of-load) [d](files.md#gone) [e](gone.md) <img src="images/gone.png">
`billing/tasks.py` `billing/gone.py` `gone/` `gone.py` `./kenshin test tests/gone`
`billing/test_gas.py`: `a_move_in`, `billing/test_gas.py`: `gone`, `tests/billing/test_gas.py::test_gone`
```sh
cp templates/gone.html templates/404.html /etc/anywhere
```
"""
    assert list(broken_links(page, text)) == ["#gone", "files.md#gone", "gone.md", "images/gone.png"]
    assert set(missing_paths(page, text)) == {
        "billing/gone.py",
        "gone/",
        "gone.py",
        "tests/gone",
        "templates/gone.html",
    }
    assert list(missing_tests(text)) == ["test_incident_gone", "test_gone"]


def test_the_readme_links_to_every_page():
    assert {f"docs/{page.name}" for page in PAGES[1:]} <= set(links(PAGES[0].read_text("utf-8")))


def test_every_public_name_imports_from_where_the_page_says():
    rows = re.findall(r"^\| `(.+?)` \| (.+) \|$", (DOCS / "python.md").read_text("utf-8"), re.MULTILINE)
    public = [(module, name) for module, names in rows for name in re.findall(r"`(.+?)`", names)]

    assert ("billing.charges.approval", "approve") in public
    # A moved name is only forwarded, so it is not among the module's own.
    assert [(module, name) for module, name in public if name not in vars(import_module(module))] == []
