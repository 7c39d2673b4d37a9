from dataclasses import replace

import pytest
from django.core.exceptions import PermissionDenied
from django.core.management import CommandError, call_command
from django.db import IntegrityError, transaction

from contracts.models import Contract
from office.errors import Refused
from payments import debits
from payments.formats.debit import Result
from payments.models import BankFile, CollectionSettings, DebitItem, DebitRequest, LedgerEntry
from payments.overdue import overdue
from tariffs.models import Supplier
from tests.contracts.making import actions, day, fresh
from tests.payments.making import DEBIT, TODAY, answer, balance, bill, correct, home, left, pay, result_file, surcharges


def ask(supplier, on="2025-05-27"):
    return debits.request_debits(supplier, day(on), actor=None)


def load(content, **options):
    return debits.load_results(content, name="result.txt", actor=None, **options)


def records(request):
    return bytes(request.content).decode("cp932").split("\r\n")[:-1]


def test_a_request_asks_for_what_is_open_on_debit_contracts(supplier):
    pay(bill(owner := home(**DEBIT)), 3000, "2025-05-13")
    pay(bill(home(**DEBIT)), 8000, "2025-05-13")
    bill(home())
    header, debit, trailer, last = records(ask(supplier))
    assert header.rstrip() == f"19100000000001{'ﾐﾎﾝｶﾞｽ(ｶ':40}0527{'0001':19}{'001':18}10000001"
    assert debit.rstrip() == f"2{'0005':19}{'002':22}17654321{'ﾐﾎﾝ ﾀﾛｳ':30}00000050001{owner.mandate_number}0"
    assert (trailer.rstrip(), last.rstrip()) == ("8000001000000005000" + "0" * 36, "9")


def test_no_invoice_is_in_two_open_requests(supplier):
    may = bill(owner := home(**DEBIT))
    CollectionSettings(id=1, line_breaks=False).save()
    first = ask(supplier)
    with pytest.raises(Refused, match="No open debit invoice"):
        ask(supplier)
    june = bill(owner, "2025-06-10")
    second = ask(supplier, "2025-06-27")
    assert (second.items.get().invoice, len(second.content)) == (june, 4 * 120)
    with pytest.raises(IntegrityError), transaction.atomic():
        DebitItem.objects.create(request=second, invoice=may, amount=1)
    debits.withdraw(first, reason="Never sent", actor=None)
    assert ask(supplier, "2025-06-30").items.get().invoice == may
    with pytest.raises(Refused, match="withdrawn"):
        debits.request_file(first, actor=None)
    with pytest.raises(Refused, match="no longer open: Withdrawn"):
        load(result_file(first))


def test_a_failed_debit_is_owed_again_and_its_second_attempt_is_late(supplier):
    paid, failed, stopped = (bill(home(**DEBIT)) for _each in range(3))
    request = ask(supplier, "2025-06-27")
    assert not overdue(TODAY).exists()
    content = result_file(request, Result.COLLECTED, Result.NO_FUNDS, Result.STOPPED_BY_US)
    assert (load(content, dry_run=True).new, left(paid)) == (3, [8000])
    report = load(content)
    assert (report.warnings[0].row, report.warnings[0].text) == (3, f"{failed} {failed.customer}: Not enough funds")
    assert (left(paid, failed, stopped), fresh(request).state) == ([0, 8000, 8000], "answered")
    assert (overdue(TODAY).count(), debits.failed_and_unpaid().count()) == (2, 2)
    again = ask(supplier, "2025-07-14")
    assert not debits.failed_and_unpaid().exists()
    load(result_file(again))
    assert [surcharges(each) for each in (paid, failed, stopped)] == [[], [(240, "pending")], []]
    assert LedgerEntry.objects.filter(about=failed).values_list("date", "method").get() == (day("2025-07-14"), "debit")


def test_the_bank_is_told_of_a_first_and_of_a_changed_account(supplier):
    owner, codes = home(**DEBIT), []
    for on, account in (("2025-05-12", "7654321"), ("2025-06-10", "7654321"), ("2025-07-10", "1111111")):
        Contract.objects.update(account_no=account)
        bill(owner, on)
        load(result_file(request := ask(supplier, on)))
        codes.append(records(request)[1][90])
    assert codes == ["1", "0", "2"]


def test_what_the_bank_collects_after_a_correction_or_a_payment_is_not_lost(supplier):
    wrong, paid_twice = bill(home(**DEBIT)), bill(home(**DEBIT))
    request = ask(supplier)
    corrected = correct(wrong, 5, "2025-05-20")
    pay(paid_twice, 8000, "2025-05-21")
    with pytest.raises(Refused, match="No open debit invoice"):
        ask(supplier)
    load(result_file(request))
    assert (left(corrected), balance(paid_twice), ask(supplier, "2025-06-27").total) == ([1000], -8000, 1000)


def test_a_request_names_what_is_missing(supplier, auditor):
    bill(home(**DEBIT))
    with pytest.raises(PermissionDenied):
        debits.request_debits(supplier, TODAY, actor=auditor)
    Supplier.objects.update(consignor_code="")
    with pytest.raises(Refused, match="Enter the consignor code"):
        ask(supplier)
    assert not DebitRequest.objects.exists()


def test_a_bad_result_is_refused_whole_with_the_record_and_the_cause(supplier):
    invoices = bill(home(**DEBIT)), bill(home(**DEBIT))
    good, group = result_file(request := ask(supplier)), answer(request)
    first, second = group.debits
    for content, why in [
        (good[:-122], "cut short"),
        (good[:300], "Record 3.*cut short"),
        (good.replace(b"8000002000000016000", b"8000002000000016001"), "Record 4.*total amount"),
        (bytes(request.content), "Record 4.*this is a request"),
        (result_file(request, account=replace(group.account, number="0000002")), "Record 1.*is not ours"),
        (result_file(request, consignor_code="0000000002"), "Record 1.*is not ours"),
        (result_file(request, month_day="0528"), "Record 1.*requested for 2025-05-27"),
        (result_file(request, debits=(first,)), "1 debits of the request have no result"),
        (result_file(request, debits=(first, first)), "Record 3.*twice"),
        (result_file(request, debits=(first, replace(second, amount=1))), r"Record 3.*8,000 yen.*-\*\*\*\*321"),
        (result_file(request, debits=(replace(first, reference="9" * 20),)), "Record 2.*no request has this debit"),
    ]:
        with pytest.raises(Refused, match=f"(?i){why}"):
            load(content)
    assert (left(*invoices), fresh(request).state, BankFile.objects.count()) == ([8000, 8000], "open", 0)
    load(good)
    for content, why in [
        (good, "already loaded on 2026-12-20, as result.txt"),
        (good.replace(b"\r\n", b"") + b"\x1a", "already loaded"),
        (result_file(request, 0, 1), "no longer open: Result loaded"),
    ]:
        with pytest.raises(Refused, match=why):
            load(content)
    assert [balance(each) for each in invoices] == [0, 0]


def test_a_round_trip_by_command(supplier, capsysbinary, tmp_path):
    may = bill(home(**DEBIT))
    export = ("export", "debit", "--supplier", "hngas", "--date", "2025-05-27")
    call_command(*export)
    written, request = capsysbinary.readouterr().out, DebitRequest.objects.get()
    with pytest.raises(CommandError, match="downloaded again"):
        call_command(*export)
    call_command("export", "debit", "--again", str(request.pk))
    assert capsysbinary.readouterr().out == written
    assert actions(request) == ["Requested debits", "Downloaded a debit request"]
    (file := tmp_path / "result.txt").write_bytes(written)
    with pytest.raises(CommandError, match="this is a request"):
        call_command("load", "debit-results", file)
    # All that a bank changes is the trailer.
    total = b"000001000000008000"
    file.write_bytes(written.replace(b"8" + total + b"0" * 18, b"8" + total * 2))
    call_command("load", "debit-results", file, "--dry-run")
    assert left(may) == [8000]
    call_command("load", "debit-results", file)
    assert balance(may) == 0
