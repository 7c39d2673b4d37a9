"""The ways to an e-invoice, and to a customer's corporate number."""

import email
import email.policy

import pytest
from django.core.exceptions import PermissionDenied
from django.core.management import CommandError, call_command

from billing.documents import mailing, stored_pdfs
from billing.documents.e_invoice.document import download_e_invoice, e_invoice_of
from contracts.imports.contract_list import ContractResource
from contracts.models import Customer
from office import audit
from office.admin.blocks import admin_url
from tests.api.calling import Program, ok
from tests.billing.e_invoices.samples import CORPORATE_NO
from tests.contracts.making import customer, fresh
from tests.contracts.test_imports import LEDGER, entry, run
from tests.payments.making import bill, home

pytestmark = [pytest.mark.usefixtures("supplier"), pytest.mark.same_on_both]


def test_the_page_the_api_and_the_command_give_the_same_bytes_and_are_audited(client, clerk, staff, capsysbinary):
    invoice = bill(home())
    client.force_login(clerk)
    url = admin_url(invoice, "e_invoice")
    assert url in client.get(admin_url(invoice)).text
    responses = client.get(url), Program(clerk).get(f"invoices/{invoice.pk}/e-invoice/")
    call_command("export", "e-invoice", "--invoice", invoice.number)
    assert {capsysbinary.readouterr().out, *(each.content for each in responses)} == {e_invoice_of(invoice)}
    assert all(f"{invoice.number}.xml" in each["Content-Disposition"] for each in responses)
    assert [each.action for each in audit.trail(invoice)] == ["Downloaded an e-invoice"] * 3
    with pytest.raises(PermissionDenied):
        download_e_invoice(invoice, actor=staff("nobody"))


@pytest.mark.parametrize(("options", "cause"), [((), "needs --invoice"), (("--invoice", "X-1"), "no invoice “X-1”")])
def test_the_command_names_what_is_missing(options, cause):
    with pytest.raises(CommandError, match=cause):
        call_command("export", "e-invoice", *options)


@pytest.mark.parametrize("wanted", [False, True])
def test_it_is_mailed_to_those_who_want_it(settings, wanted):
    invoice = bill(home(who={"email": "a@example.test", "wants_e_invoice": wanted}, delivery="email"))
    stored_pdfs.render_missing([invoice.pk])
    mailing.mail(invoice.pk)
    written = (settings.KENSHIN_HOME / "mail" / f"{invoice.number}.eml").read_bytes()
    pdf, *others = email.message_from_bytes(written, policy=email.policy.default).iter_attachments()
    assert pdf.get_filename() == f"{invoice.number}.pdf"
    attached = [(each.get_filename(), each.get_content()) for each in others]
    assert attached == [(f"{invoice.number}.xml", e_invoice_of(invoice))] * wanted


def test_a_corporate_number_is_checked_and_its_history_kept(clerk):
    owner, program = customer(), Program(clerk)
    for wrong in ("1000000000002", "0" * 13, "700000000002", "T700000000002"):
        assert program.patch(f"customers/{owner.pk}/", {"corporate_no": wrong}).status_code == 400
    ok(program.patch(f"customers/{owner.pk}/", {"corporate_no": CORPORATE_NO, "wants_e_invoice": True}))
    assert fresh(owner).wants_e_invoice
    assert [each.corporate_no for each in owner.history.all()] == [CORPORATE_NO, ""]


def test_a_file_with_a_wrong_corporate_number_loads_without_it():
    for number, warnings in ((CORPORATE_NO, 0), ("1000000000002", 1)):
        outcome = run(ContractResource, f"{LEDGER},corporate_no", f"{entry()},{number}")
        assert (Customer.objects.get().corporate_no, len(outcome.warnings)) == (CORPORATE_NO, warnings)
