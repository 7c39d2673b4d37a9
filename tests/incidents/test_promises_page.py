import re

from operations.home import SOURCE_ROOT


def test_every_test_that_the_page_names_exists():
    named = re.findall(r"`(\w+/test_\w+\.py)`(?:: `(\w+)`)?", (SOURCE_ROOT / "docs" / "promises.md").read_text())

    assert named
    for path, incident in named:
        start = f"def test_incident_{incident}" if incident else "def test_"
        assert start in (SOURCE_ROOT / "tests" / path).read_text(), (path, incident)
