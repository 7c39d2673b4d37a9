import pytest
from django.core.management import call_command
from django.utils import timezone

from contracts.imports.contract_list import ContractResource
from contracts.models import Contract
from contracts.starting import succeed
from office.admin.blocks import admin_url
from office.errors import Refused
from payments import cards
from payments.models import CardItem, CardList, LedgerEntry
from payments.overdue import overdue
from tests.api.calling import Program
from tests.billing.bills.making import close, shops
from tests.contracts.making import actions, customer, day, fresh
from tests.contracts.test_imports import LEDGER, entry, run
from tests.pages import fields_of, text_of, upload
from tests.payments.making import TODAY, balance, bill, correct, home, left, pay, surcharges
from tests.payments.test_admin import submit

NUMBER = "4111111111111111"


def card(reference):
    return home(payment_method="card", card_ref=reference)


def make(supplier, on="2025-06-27"):
    return cards.make_list(supplier, day(on), actor=None)


def rows(made):
    return b"".join(cards.list_file(made, actor=None)).decode("utf-8-sig").splitlines()[1:]


def results(made, *lines):
    return "\n".join(["list_no,card_ref,amount,result,reason", *(f"{made.pk},{line}" for line in lines), ""]).encode()


def answer(made, *lines):
    return cards.load_card_results(results(made, *lines), name="result", actor=None)


def test_a_list_has_a_row_for_each_reference_and_holds_reminders(supplier, monkeypatch):
    monkeypatch.setattr(cards, "BATCH", 1)
    one, none = card("M1"), card("")
    invoices = [bill(one), bill(card("002")), bill(one, "2025-06-11", usage=10)]
    others = [bill(none), bill(home(card_ref="M3"))]
    made = make(supplier)
    assert rows(made) == [f"{made.pk},M1,11000,2025-06-27", f"{made.pk},002,8000,2025-06-27"]
    assert (made.count, made.total, list(cards.without_reference(supplier))) == (2, 19_000, [none])
    assert {each.entry.invoice for each in overdue(TODAY)} == set(others)
    with pytest.raises(Refused, match="is left to charge"):
        make(supplier)

    answer(made, "002,8000,declined,限度額超過", "M1,11000,approved,")
    assert (left(*invoices), surcharges(invoices[0]), fresh(made).state) == ([0, 8000, 0], [], "answered")
    assert [(each.invoice, each.reason) for each in cards.declined_and_unpaid()] == [(invoices[1], "限度額超過")]
    assert overdue(TODAY).filter(entry__invoice=invoices[1]).exists()
    # The second attempt is late by the customer's doing.
    answer(make(supplier, "2025-07-10"), "002,8000,approved,")
    assert ([amount for amount, _state in surcharges(invoices[1])], list(cards.declined_and_unpaid())) == ([240], [])


@pytest.mark.postgresql_too
def test_a_large_list_is_left_to_a_worker(supplier, client, clerk, monkeypatch):
    woken = []
    monkeypatch.setattr(cards, "FEW_INVOICES", 0)
    monkeypatch.setattr(cards, "wake", lambda task, call: woken.append(call))
    invoice = bill(card("M1"))
    client.force_login(clerk)
    assert "Being made 0 / 0" in submit(client, admin_url(CardList, "make"), supplier=supplier.pk)
    begun = CardList.objects.get()
    for too_early in (lambda: make(supplier), lambda: rows(begun)):
        with pytest.raises(Refused, match="still being made"):
            too_early()
    cards.wake_stalled(timezone.now())
    assert len(woken) == 2
    for call in woken:
        cards.complete_list(**call)
    assert (fresh(begun).state, rows(begun)) == ("open", [f"{begun.pk},M1,8000,2026-12-20"])

    cards.withdraw(begun, reason="Lost", actor=None)
    second = cards.start_list(supplier, TODAY, actor=None)
    pay(invoice, 8000, "2025-06-02")
    cards.complete_list(second.pk)
    assert "is left to charge" in text_of(client.get(admin_url(second)))
    assert fresh(second).state == "withdrawn"


def test_a_group_is_charged_to_its_payers_card(supplier):
    shops([35], [10], payment_method="card", card_ref="SITE")
    (invoice,) = close("2025-05")
    Contract.objects.filter(pk=invoice.payer.pk).update(card_ref="HEAD")
    made = make(supplier)
    assert rows(made) == [f"{made.pk},HEAD,11000,2025-06-27"]


def test_a_result_is_taken_whole_and_once(supplier):
    invoices = [bill(card("M1")), bill(card("M2"))]
    made, good = make(supplier), "M1,8000,approved,"
    for lines, why in (
        ([good], "no result: 1. The first is M2"),
        ([good, good], "Record 3, card reference: the list does not have it, or the file has it twice"),
        ([good, "M9,8000,approved,"], "the list does not have it"),
        ([good, "M2,7999,approved,"], "Record 3, amount: the list asked for 8,000 yen"),
        ([good, "M2,8000,maybe,"], "Row 3, column “結果”"),
        ([good, f"M2,8000,declined,{NUMBER}"], "looks like a card number"),
        ([], "no records"),
    ):
        with pytest.raises(Refused, match=why):
            answer(made, *lines)
    for foreign in (made.pk + 1, 10**14):
        with pytest.raises(Refused, match="no list has this number"):
            answer(CardList(pk=foreign), good)
    assert (left(*invoices), CardItem.objects.filter(is_open=True).count()) == ([8000, 8000], 2)
    answer(made, good, "M2,8000,OK,")
    for last, why in (("M2,8000,OK,", "already loaded"), ("M2,8000,承認,", "no longer open")):
        with pytest.raises(Refused, match=why):
            answer(made, good, last)
    assert list(map(balance, invoices)) == [0, 0]


def test_a_withdrawn_list_gives_no_file_takes_no_result_and_frees_its_invoices(supplier):
    bill(card("M1"))
    cards.withdraw(made := make(supplier), reason="Not sent", actor=None)
    with pytest.raises(Refused, match="was withdrawn"):
        rows(made)
    with pytest.raises(Refused, match="no longer open"):
        answer(made, "M1,8000,OK,")
    assert (make(supplier).total, actions(made)) == (8000, ["Made a card list", "Withdrew a card list"])


def test_an_invoice_that_is_corrected_meanwhile_is_not_charged_twice(supplier):
    may = bill(card("M1"))
    made, corrected = make(supplier), correct(may, 1, "2025-05-20")
    assert not cards.to_charge(supplier).exists()
    answer(made, "M1,8000,OK,")
    assert (left(corrected), make(supplier).total) == ([200], 200)


def test_the_commands(supplier, capsysbinary, tmp_path):
    may, _without = bill(card("M1")), bill(none := card(""))
    call_command("export", "cards", "--supplier", "hngas", "--date", "2025-06-02")
    written, made = capsysbinary.readouterr(), CardList.objects.get()
    assert (b",M1,8000," in written.out, none.number.encode() in written.err) == (True, True)
    call_command("export", "cards", "--again", str(made.pk))
    assert capsysbinary.readouterr().out == written.out
    (file := tmp_path / "result.csv").write_bytes(results(made, "M1,8000,OK,"))
    call_command("load", "card-results", str(file))
    assert (balance(may), LedgerEntry.objects.get(method="card").date) == (0, day("2025-06-02"))


def test_a_clerks_round_trip_shows_only_once_a_contract_has_a_reference(client, clerk, supplier):
    client.force_login(clerk)
    page = text_of(client.get(admin_url(home())))
    assert ("Cards" in page, "Card reference" in page) == (False, False)
    may = bill(owner := card("M1"))
    page = text_of(client.get(admin_url(owner)))
    assert ("Cards" in page, "Card reference" in page) == (True, True)
    client.post(url := admin_url(CardList, "make"), fields_of(client.get(url)) | {"day": TODAY})
    made = CardList.objects.get()
    assert b",M1,8000,2026-12-20" in client.get(admin_url(made, "file")).getvalue()
    url = admin_url(CardList, "result")
    client.post(url, fields_of(client.post(url, {"file": upload(results(made, "M1,8000,NG,有効期限切れ"))})))
    for url in (admin_url(CardItem, declined="unpaid"), admin_url(may), admin_url(made)):
        assert "Card declined 有効期限切れ" in text_of(client.get(url))


def test_a_card_number_is_refused_by_form_file_and_api_and_never_repeated(client, clerk, supplier):
    client.force_login(clerk)
    url = admin_url(owner := card("M1"))
    form = client.post(url, fields_of(client.get(url)) | {"card_ref": NUMBER}).content.decode()
    api = Program(clerk).patch(f"contracts/{owner.pk}/", {"card_ref": NUMBER}).content.decode()
    file = repr(run(ContractResource, f"{LEDGER},card_ref", f"{entry()},{NUMBER}"))
    for said in (form, api, file):
        assert ("looks like a card number" in said, NUMBER in said) == (True, False)
    run(ContractResource, f"{LEDGER},カード会員番号", f"{entry()},0042")
    assert sorted(Contract.objects.values_list("card_ref", flat=True)) == ["0042", "M1"]


def test_a_successor_does_not_inherit_the_card(supplier):
    assert succeed(card("M1"), customer(), reason="Sold", actor=None).card_ref == ""
