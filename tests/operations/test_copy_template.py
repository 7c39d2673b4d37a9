import io

import pytest
from django.core.management import CommandError, call_command

from operations.home import TEMPLATE_ROOT


def run(*arguments):
    call_command("copy_template", *arguments, stdout=(out := io.StringIO()))
    return out.getvalue()


def test_a_template_is_copied_once_and_an_edit_is_never_overwritten(settings, tmp_path):
    settings.KENSHIN_HOME = tmp_path
    assert "pdf/invoice.html" in run().splitlines()
    copy = tmp_path / "templates/pdf/invoice.html"
    assert str(copy) in run("pdf/invoice.html")
    assert copy.read_bytes() == (TEMPLATE_ROOT / "pdf/invoice.html").read_bytes()
    copy.write_text("edited")
    for name, why in (("pdf/invoice.html", "already there"), ("../manage.py", "no template")):
        with pytest.raises(CommandError, match=why):
            run(name)
    assert copy.read_text() == "edited"
