"""A trial keeps everything in the office, and going live leaves nothing of it."""

import io

import pytest
import time_machine
from django.apps import apps
from django.core.exceptions import PermissionDenied
from django.core.management import CommandError
from django.db import connection
from django.db.models import Sum
from pypdf import PdfReader
from python_calamine import CalamineWorkbook

from billing.documents import stored_pdfs
from billing.documents.content.workbook import workbook_of
from billing.documents.e_invoice.document import e_invoice_of
from billing.models import Charge, Invoice, OpeningBalance
from contracts.models import Contract, Reading, Route
from fieldwork.slip_pdfs import slips_pdf
from fieldwork.slips import Slips
from office.admin.blocks import admin_url
from office.db import guards
from office.errors import Refused
from office.files.storage import storage, stored_names
from payments import cards, debits, proofs, reminders, stops
from payments.closing import close_month
from payments.journal import journal
from payments.models import LedgerEntry, Reminder
from payments.stores.barcodes import invoice_barcodes
from switching import going_live, records, trials
from switching.models import Comparison
from tariffs.models import Supplier
from tests.billing import making as billing
from tests.billing.bills.making import item
from tests.billing.test_commands import KINDS, SAMPLES, charges, command, expected, rows
from tests.billing.test_delivery import attempt, smtp, to_be_mailed  # noqa: F401
from tests.contracts.making import TIME_OF_DAY, contract, day, fresh, month
from tests.pages import fields_of, text_of
from tests.payments import chasing
from tests.payments import making as paying
from tests.payments.test_openings import bring, row

TODAY = day("2025-08-20")


@pytest.fixture(autouse=True)
def _in_august(monkeypatch):
    monkeypatch.setenv("LC_ALL", "C.UTF-8")
    with time_machine.travel("2025-08-20 03:00 +0000"):
        yield


def start(code="hngas"):
    return trials.start_trial([Supplier.objects.get(code=code)], actor=None)[0]


def go_live(supplier, until="2025-06", keep_balances=None, actor=None):
    connection.check_constraints()  # as a commit would have
    return going_live.go_live([supplier], month(until), keep_balances=keep_balances, actor=actor, today=TODAY)


def is_marked(pdf):
    return all("TRIAL" in page.extract_text() for page in PdfReader(io.BytesIO(pdf)).pages)


def everything():
    tables = (model for model in apps.get_models(include_auto_created=True) if not model._meta.proxy)
    return {model._meta.label: list(model._base_manager.order_by("pk").values_list()) for model in tables}


def test_every_model_is_either_kept_or_removed():
    removed = [each.label for each in records.REMOVED]
    kept = [f"{app}.{name}" for app, names in records.KEPT.items() for name in names.split()]
    ours = [
        model
        for model in apps.get_models(include_auto_created=True)
        if not (model._meta.proxy or model._meta.app_label in records.KEPT_APPS or hasattr(model, "instance_type"))
    ]

    assert sorted(removed + kept) == sorted(each._meta.label for each in ours), "Class it in switching/records.py."
    links = (field for model in ours if model._meta.label in kept for field in model._meta.fields if field.is_relation)
    assert [str(each) for each in links if each.related_model._meta.label in removed] == ["fieldwork.Visit.stop"]


def test_the_sample_office_goes_through_a_trial_a_comparison_and_going_live(approver, client, tmp_path):
    def bill(*months):
        for when in months:
            command("bill", when), command("approve", when, "--user", "approver", "--release", "checked")

    def page(name, **query):
        return client.get(admin_url(Comparison, name, **query))

    client.force_login(approver)
    client.post(admin_url(Comparison, "start"), fields_of(page("start")))
    for kind in KINDS:
        if kind != "subsidies":
            command("load", kind, SAMPLES / f"{kind}.csv")
    command("bill", "2025-05"), bill("2025-06")
    theirs = [each for each in expected() if each[1] == "gas" and each[2] <= "2025-06"]
    (file := tmp_path / "old.csv").write_text(
        "\n".join(map(",".join, [("contract_no", "kind", "month", "amount"), *theirs]))
    )

    with pytest.raises(CommandError, match="Differences found"):
        command("compare", file)
    comparison = Comparison.objects.get()
    assert {each.cause for each in comparison.findings.all()} == {"subsidy"}
    assert "subsidy is 8" in text_of(client.get(admin_url(comparison)))
    assert "Differences left in 2025-05" in text_of(page("sign_off", supplier="hngas"))
    assert "Differences left in 2025-05" in text_of(page("go_live"))

    command("load", "subsidies", SAMPLES / "subsidies.csv"), command("bill", "2025-05")
    assert command("compare", file).split() == ["contract_no,month,theirs,ours,cause"]
    assert "Trial, nothing is sent" in text_of(page("overview"))

    master_data = Contract.objects.count(), Reading.objects.count()
    connection.check_constraints()
    form = fields_of(page("go_live"))
    assert form["until"] == ["2025-06"]
    assert "Give that month or later" in text_of(
        client.post(admin_url(Comparison, "go_live"), form | {"until": "2025-05", "sure": "on"})
    )
    assert client.post(admin_url(Comparison, "go_live"), form | {"sure": "on"}).status_code == 302
    assert (Contract.objects.count(), Reading.objects.count()) == master_data
    assert [*Charge.objects.all(), *LedgerEntry.objects.all(), *Supplier.in_trial()] == []

    bill("2025-06")
    assert set(Charge.objects.values_list("hold", flat=True)) == {"old_system"}
    assert "history does not reach 2025-06" in text_of(page("sign_off", supplier="hngas"))
    ends = {(each.contract.number, "2025-06"): each.end for each in Charge.objects.filter(month=month("2025-06"))}
    history = [f"{number},{ends[number, when]},{amount}" for number, _kind, when, amount in theirs if when == "2025-06"]
    file.write_text("\n".join(["contract_no,end,amount", *history]))
    command("load", "history", file), bill("2025-07")

    assert charges(command("export", "charges")) == [each for each in expected("2025-07") if each[1] == "gas"]
    numbers = sorted(each["invoice_no"][-6:] for each in rows(command("export", "invoices")))
    assert numbers[:4] == ["000001"] * 3 + ["000002"]
    assert "No difference in 14 invoices" in command("verify")
    assert "history does not reach" not in text_of(page("sign_off", supplier="hngas"))


def test_nothing_of_a_trial_reaches_a_customer_a_bank_or_the_accounts(smtp, approver, settings):  # noqa: F811
    billing.open_for_business()
    Supplier.objects.update(slip_issuer="91234", slip_client="00001")
    supplier = start()
    delivery = to_be_mailed()
    invoice, folder = delivery.invoice, settings.KENSHIN_HOME / "mail" / supplier.folder

    assert (attempt(delivery), smtp.taken, len(list(folder.iterdir()))) == ("written", [], 1)
    receipt = proofs.issue_receipt(paying.pay(invoice, 100, "2025-05-20"), actor=None, today=TODAY)
    chasing.drafts("2025-07-01")
    reminder = reminders.release_reminder(Reminder.objects.get(), actor=None, today=day("2025-07-01"))
    papers = [stored_pdfs.pdf_of(invoice), *(storage.open(each.file).read() for each in (receipt, reminder))]
    read, route = [invoice.charge.contract], Route.objects.create(code="R1", name="見本")
    papers.append(slips_pdf(route, read, invoice.month, roll=True, today=TODAY, actor=None))
    assert all(map(is_marked, papers))
    assert "試行" in Slips(read, invoice.month, TODAY).unread(read[0]).mark  # as a phone keeps it
    assert CalamineWorkbook.from_filelike(io.BytesIO(workbook_of(invoice))).sheet_names[0] == "試行・無効"
    assert not any(invoice_barcodes([invoice.pk]).values())
    for action in (
        lambda: debits.request_debits(supplier, day("2025-08-27"), actor=None),
        lambda: cards.make_list(supplier, TODAY, actor=None),
        lambda: journal(supplier, month("2025-05")),
        lambda: e_invoice_of(invoice),
        lambda: stops.order_stops([invoice.charge.contract], TODAY, actor=approver, today=TODAY),
    ):
        with pytest.raises(Refused, match="is in a trial"):
            action()

    go_live(supplier), going_live.delete_trial_files()
    assert (list(stored_names(storage)), list(folder.glob("*")), billing.faults()) == ([], [], [])


def test_going_live_removes_all_of_the_trial_or_nothing_and_never_what_is_real(office, clerk, monkeypatch):
    paying.prepare()
    tried = paying.home()
    real = billing.use(contract("yugawara-commercial", customer=tried.customer), (900,))
    issued = paying.issue(real, "2025-05-16")
    paying.pay(issued, 1000, "2025-05-20")
    bring(row(tried, "OLD-1", 5000), row(tried, "OLD-2", -700))
    lease = item(tried)
    with pytest.raises(Refused, match="has real records"):
        start("yugawara")
    with pytest.raises(Refused, match="not in a trial"):
        go_live(issued.supplier)

    supplier = start()
    first_number = (first := paying.bill(tried)).number
    paying.pay(paying.correct(first, 5, "2025-05-20"), 20_000, "2025-06-25")
    paying.bill(tried, "2025-06-12")
    close_month(supplier, month("2025-06"), actor=None, today=TODAY)
    before = everything()
    with pytest.raises(PermissionDenied):
        go_live(supplier, actor=clerk)
    with pytest.raises(Refused, match="kept or removed"):
        go_live(supplier)
    with monkeypatch.context() as patch:
        patch.setattr(going_live, "REMOVED", [each for each in records.REMOVED if each.label != "billing.Delivery"])
        with pytest.raises(Refused, match="Nothing was removed"):
            go_live(supplier, keep_balances=True)
    assert (everything(), guards.missing()) == (before, [])

    go_live(supplier, keep_balances=True)
    assert (list(Invoice.objects.all()), paying.left(issued)) == ([issued], [issued.total - 1000])
    assert LedgerEntry.objects.filter(supplier=supplier).aggregate(sum=Sum("amount"))["sum"] == 4300
    assert (fresh(lease).billed_until, billing.faults()) == (month("2025-06"), [])

    # With nothing real yet, it may try again. This time the balances are out of date.
    go_live(start(), keep_balances=False)
    assert [*OpeningBalance.objects.all(), *LedgerEntry.objects.filter(supplier=supplier)] == []
    going_live.bill_what_is_left([supplier], reason="Never billed", actor=None)
    assert (paying.issue(tried, "2025-05-12").number, billing.faults()) == (first_number, [])


def test_compensation_of_the_old_systems_months_is_held_too(office):
    billing.open_for_business()
    plant = billing.use(contract(TIME_OF_DAY), (3000,) * 8, peaks={"2025-12": (500, 100)})
    supplier = start(plant.tariff.supplier.code)
    billing.settle("2025-12")
    ((_month, kind, amount),) = billing.compensation(plant)

    connection.check_constraints()
    going_live.go_live([supplier], month("2025-12"), keep_balances=None, actor=None, today=day("2026-01-20"))
    billing.settle("2025-12")
    assert (amount > 0, billing.compensation(plant)) == (True, [("2025-12", kind, "old_system")])
