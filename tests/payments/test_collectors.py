from dataclasses import replace

import pytest
from django.core.management import CommandError, call_command
from django.utils import timezone

from contracts.models import Contract
from frontdesk.dashboard.figures import count_figures
from office import roles
from office.admin.blocks import admin_url
from office.errors import Refused
from office.imports import uploads
from office.imports.loading import load as load_table
from office.models import Upload
from payments import debit_results, debits
from payments.collector_imports import CollectorResource
from payments.collectors import Consignor
from payments.debit_days import debit_days
from payments.formats.debit import debits_in, write_request, write_result
from payments.left_out import left_out
from payments.models import Collector, DebitItem, DebitRequest
from tariffs.models import Supplier
from tests.api.calling import Program, ok, places
from tests.contracts.making import day, fresh
from tests.pages import fields_of, text_of, upload
from tests.payments.making import DEBIT, TODAY, answer, balance, bill, collector, home, left, result_file
from tests.payments.test_admin import submit
from tests.payments.test_debits import ask, load, records

HEADINGS = "collector,supplier,consignor_code,consignor_name,bank_code,branch_code,account_type,account_no,banks\n"


def at(bank, **more):
    return home(**DEBIT | {"bank_code": bank} | more)


def ask_through(taker, on="2025-05-27"):
    return debits.request_debits(taker.supplier, day(on), actor=None, collector=taker)


def banks_in(content):
    return [each.account.bank for each in debits_in(bytes(content))]


def import_collectors(**banks):
    rows = "".join(f"{code},hngas,77,ミホンガス,1,1,普通,123,{taken}\n" for code, taken in banks.items())
    return load_table(CollectorResource, (HEADINGS + rows).encode(), name="collectors.csv", actor=None)


def test_each_file_holds_only_its_banks(supplier, capsysbinary):
    def export(*options):
        call_command("export", "debit", "--date", "2025-05-27", *options)
        return capsysbinary.readouterr().out

    invoices = [bill(at(bank)) for bank in ("0005", "9900", "0009", "0010")]
    assert import_collectors(town="5 0009", post="9900").new == 2
    town = export("--collector", "TOWN")
    assert (town[:14], banks_in(town)) == (b"19100000000077", ["0005", "0009"])
    assert banks_in(export("--supplier", "hngas")) == ["0010"]
    assert banks_in(export("--supplier", "hngas", "--collector", "post")) == ["9900"]
    for request in DebitRequest.objects.all():
        load(result_file(request))
    assert left(*invoices) == [0, 0, 0, 0]
    bill(at("0010"))
    import_collectors(agent="")
    with pytest.raises(CommandError, match="No open debit invoice"):
        export("--supplier", "hngas")
    assert banks_in(export("--collector", "agent")) == ["0010"]
    with pytest.raises(CommandError, match="no collector “nobody”"):
        export("--collector", "nobody")


def test_no_bank_has_two_collectors_but_a_file_can_move_one(supplier, staff):
    assert "b already takes bank 0005" in import_collectors(a="0005", b="0009 0005").errors[0].text
    assert "all the other banks" in import_collectors(a="", b="").errors[0].text
    assert not Collector.objects.exists()
    import_collectors(a="0005", b="0009")
    assert (import_collectors(a="0009", b="0005").updated, import_collectors(a="0009", b="0005").unchanged) == (2, 2)
    program, url = Program(staff("manager", roles.TARIFF_MANAGER)), f"collectors/{Collector.objects.get(code='a').pk}/"
    assert places(program.patch(url, {"banks": "0005"})) == [(None, "banks")]
    assert places(program.patch(url, {"debit_days": "32"})) == [(None, "debit_days")]
    assert ok(program.patch(url, {"debit_days": "１２、27"}))["debit_days"] == "12 27"


@pytest.mark.postgresql_too
def test_a_bad_account_is_left_out_and_listed_until_it_is_mended(supplier, client, clerk, auditor, capsysbinary):
    slash, blank, _good = (bill(at("0005", account_name=name)).payer for name in ("ｶ)ｼ-/ｵ-", "ミホン", "ミホン"))
    Contract.objects.filter(pk=blank.pk).update(account_no="")
    call_command("export", "debit", "--supplier", "hngas", "--date", "2025-05-27")
    written = capsysbinary.readouterr()
    assert len(banks_in(written.out)) == 1
    assert all(f"Left out: contract {each}." in written.err.decode() for each in (slash, blank))
    assert count_figures(TODAY)["left_out"] == 2
    for user, quoted in ((clerk, True), (auditor, False)):
        client.force_login(user)
        shown = text_of(client.get(admin_url(DebitRequest, "left_out")))
        assert (slash.number in shown, "ｼ-/ｵ-" in shown) == (True, quoted)
    Supplier.objects.update(name_symbols="/")
    assert [each for each, _why in left_out()] == [blank]
    assert "ｶ)ｼ-/ｵ-" in records(ask(supplier))[1]
    with pytest.raises(Refused, match="No open debit invoice"):
        ask(supplier)
    assert len(left_out()) == 1


@pytest.mark.postgresql_too
def test_one_record_pays_each_invoice_and_two_open_requests_get_their_own_results(supplier, monkeypatch):
    monkeypatch.setattr(debits, "INVOICES_AT_A_TIME", 1)
    monkeypatch.setattr(debits, "PART_BYTES", 100)
    monkeypatch.setattr(debit_results, "AT_A_TIME", 1)
    may, june, other = bill(owner := at("0005")), bill(owner, "2025-06-10", 10), bill(at("0005"))
    first = ask(supplier, "2025-06-27")
    assert [each.amount for each in debits_in(bytes(fresh(first).content))] == [11_000, 8000]
    assert [len(part) for part in first.file_parts()] == [244, 122, 244]
    july, same_day = bill(owner, "2025-07-10", 20), ask(supplier, "2025-06-27")
    august, later = bill(owner, "2025-08-08", 20), ask(supplier, "2025-08-27")
    load(result_file(later))
    assert left(may, june, july, august) == [8000, 3000, 5000, 0]
    load(result_file(same_day))
    assert (left(july), fresh(first).state) == ([0], "open")
    assert load(result_file(first, 0, 1)).new == 2
    assert (left(may, june, other), balance(may)) == ([0, 0, 8000], 0)


def test_the_same_bytes_can_answer_the_next_years_request(supplier):
    owner, contents = at("0005"), []
    for read_on, on in (("2025-05-12", "2025-05-12"), ("2025-06-10", "2025-06-27"), ("2025-07-10", "2026-06-27")):
        invoice = bill(owner, read_on)
        contents.append(result_file(ask(supplier, on)))
        load(contents[-1])
    assert (contents[1] == contents[2], balance(invoice)) == (True, 0)


@pytest.mark.postgresql_too
def test_a_request_that_release_01_left_open_takes_its_result(supplier):
    may, june = bill(owner := at("0005")), bill(owner, "2025-06-10")
    group = answer(old := ask(supplier))
    # It had a record for each invoice, numbered by the item's id.
    old.items.update(reference="")
    by_id = tuple(replace(group.debits[0], amount=8000, reference=str(each.pk)) for each in old.items.order_by("pk"))
    DebitRequest.objects.update(count=2, content=write_request([group := replace(group, debits=by_id)]))
    clashing = bill(at("0005", mandate_no=by_id[0].reference.zfill(20)))
    new = ask(supplier)
    load(write_result([group]))
    assert left(may, june, clashing) == [0, 0, 8000]
    load(result_file(new))
    bill(owner, "2025-07-10")
    assert (left(clashing), records(ask(supplier, "2025-07-28"))[1][90]) == ([0], "0")


def test_the_expected_day_is_the_collectors_next_working_one(supplier, django_assert_max_num_queries):
    collector(supplier, "post", "9900", debit_days="31")
    collector(supplier, "town", "0009", debit_days="12")
    post, town, own, transfer = (bill(each) for each in (at("9900"), at("0009"), at("0005"), home()))
    # They were issued on 12 May, and 31 May is a Saturday.
    assert debit_days([post, town, own, transfer]) == {post.pk: day("2025-06-02"), town.pk: day("2025-06-12")}
    Supplier.objects.update(debit_days="27 5")
    with django_assert_max_num_queries(6):
        assert debit_days([own, post, town])[own.pk] == day("2025-05-27")
    # Four days leave no time for a request.
    Supplier.objects.update(debit_days="16 19")
    assert debit_days([own]) == {own.pk: day("2025-05-19")}


def test_one_page_makes_all_of_a_days_requests(supplier, client, clerk):
    collector(supplier, "post", "9900", debit_days="27")
    collector(supplier, "town", "0009", debit_days="12 26")
    later = collector(supplier, "later", "0010", debit_days="5")
    for bank in ("9900", "0009", "0010"):
        bill(at(bank))
    client.force_login(clerk)
    url = admin_url(DebitRequest, "make")
    assert "Nothing waits to be debited" in submit(client, url, day="2026-12-22")
    # The page offers Monday 28 December, to which both the 26th and the 27th move.
    assert "Results still out" in submit(client, url)
    made = DebitRequest.objects.order_by("collector__code").values_list("collector__code", "date")
    assert list(made) == [("post", day("2026-12-28")), ("town", day("2026-12-28"))]
    soon = {"day": "2026-12-22", "only": f"{supplier.pk}-{later.pk}"}
    assert "may not have their invoice by then" in submit(client, url, **soon)
    assert "is made" in submit(client, url, **soon, early="on")


@pytest.mark.postgresql_too
def test_large_requests_and_results_are_left_to_a_worker(supplier, client, clerk, monkeypatch):
    woken = []
    monkeypatch.setattr(debits, "FEW_INVOICES", 1)
    monkeypatch.setattr(uploads, "SMALL_BYTES", 0)
    for module in (debits, uploads):
        monkeypatch.setattr(module, "wake", lambda task, call: woken.append(call))
    invoices = bill(at("0005")), bill(at("0005"))
    client.force_login(clerk)
    assert "Being made 0 / 0" in submit(client, admin_url(DebitRequest, "make"), day="2026-12-28")
    with pytest.raises(Refused, match="still being made"):
        debits.start_request(Consignor(supplier), TODAY, actor=None)
    debits.wake_stalled(timezone.now())
    assert len(woken) == 2
    with monkeypatch.context() as patch:
        patch.setattr(debits.audit, "record", lambda *args, **kwargs: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            debits.make_request(**woken[0])
    assert not DebitItem.objects.exists()
    for call in woken:
        debits.make_request(**call)
    request = DebitRequest.objects.get()
    assert (request.state, request.count, request.items.count()) == ("open", 2, 2)

    url = admin_url(DebitRequest, "result")
    waiting = client.post(url, {"file": upload(result_file(request, 0, 1))}, follow=True)
    assert "Checking" in text_of(waiting)
    uploads.work_on(Upload.objects.get().pk)
    preview = client.get(waiting.redirect_chain[0][0])
    assert "Collected 1 ¥8,000 Not enough funds 1 ¥8,000" in text_of(preview)
    assert "Saving" in text_of(client.post(url, fields_of(preview), follow=True))
    assert left(*invoices) == [8000, 8000]
    uploads.work_on(Upload.objects.get().pk)
    assert left(*invoices) == [0, 8000]
