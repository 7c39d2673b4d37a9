"""The official rules and UBL's schema, which are not ours to ship. docs/e-invoices.md says how to run them."""

import os
import re
import tarfile
from pathlib import Path
from xml.etree import ElementTree

import pytest

from billing.documents.e_invoice.document import e_invoice_of
from tests.billing.e_invoices.samples import KINDS, every_remainder, issued, with_amounts
from tests.operations.installation import Installation
from tests.operations.test_stored_folder import ARCHIVES, rows
from tests.payments.making import bill, home

RULES, SCHEMA = os.environ.get("KENSHIN_PINT_RULES", ""), os.environ.get("KENSHIN_UBL_SCHEMA", "")
STYLESHEETS = ("PINT-UBL-validation-preprocessed.xslt", "PINT-jurisdiction-aligned-rules.xslt")
pytestmark = [pytest.mark.skipif(not RULES, reason="KENSHIN_PINT_RULES is not set"), pytest.mark.same_on_both]


@pytest.fixture(scope="module")
def broken():
    """A function that gives the ids of the rules that a document breaks."""
    from lxml import etree
    from saxonche import PySaxonProcessor

    saxon = PySaxonProcessor(license=False)
    compiler = saxon.new_xslt30_processor()
    sheets = [compiler.compile_stylesheet(stylesheet_file=str(Path(RULES, name))) for name in STYLESHEETS]
    schema = etree.XMLSchema(file=SCHEMA) if SCHEMA else None

    def check(content):
        found = set() if schema is None or schema.validate(etree.fromstring(content)) else {"schema"}
        document = saxon.parse_xml(xml_text=content.decode(), encoding="UTF-8")
        for sheet in sheets:
            report = ElementTree.fromstring(sheet.transform_to_string(xdm_node=document))
            assert report.find("{*}fired-rule") is not None
            found |= {each.get("id") for each in report.iterfind("{*}failed-assert")}
        return found

    return check


def assert_valid(broken, documents):
    assert documents
    assert [(found, each.decode()) for each in documents if (found := broken(each))][:1] == []
    print(len(documents), "valid")


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind(supplier, broken, kind):
    assert_valid(broken, [e_invoice_of(each) for each in issued(kind)])


def test_every_remainder(supplier, broken):
    assert_valid(broken, [e_invoice_of(each) for each in every_remainder()])


@pytest.mark.parametrize("archive", ARCHIVES, ids=lambda path: path.name)
def test_invoices_that_earlier_versions_stored(broken, archive, tmp_path):
    installation = Installation(tmp_path / "home")
    with tarfile.open(archive) as tar:
        tar.extractall(installation.home, filter="data")
    installation.succeed("init")
    installation.succeed("shell", "-c", WRITE_ALL.format(folder=str(tmp_path)))
    stored = rows((installation.home / "invoices.csv").read_text())
    documents = [(tmp_path / row["invoice_no"]).read_bytes() for row in stored]
    payable = [re.findall(r"PayableAmount [^>]+>([-\d]+)", each.decode()) for each in documents]
    assert payable == [[row["total"]] for row in stored]
    assert_valid(broken, documents)


WRITE_ALL = """
from pathlib import Path
from billing.documents.e_invoice.document import e_invoice_of
from billing.models import Invoice
for each in Invoice.objects.all():
    Path({folder!r}, each.number).write_bytes(e_invoice_of(each))
"""


def test_wrong_documents_fail(supplier, broken):
    right = e_invoice_of(with_amounts(bill(home()), ("0.1", 1000)))

    def without(name, content=right):
        return re.sub(f"<cbc:{name}\\b.*".encode(), b"", content)

    unrounded = without("PayableRoundingAmount", right.replace(b">909<", b">910<").replace(b">999<", b">1000<"))
    assert broken(right) == set()
    assert broken(unrounded) == {"aligned-ibrp-051-jp"}
    assert broken(without("PayableRoundingAmount")) == {"ibr-co-16"}
    assert broken(without("EndpointID")) == {"ibr-080", "ibr-081"}
    assert broken(right.replace(b"cbc:Note", b"cbc:Remark")) == ({"schema"} if SCHEMA else set())
