"""Incoming transfers: who they are matched to, and what waits in the queue."""

from dataclasses import replace

import pytest
from django.core.management import call_command

from office.admin.blocks import admin_url
from office.errors import Refused
from payments import transfers
from payments.bank_files import account_of
from payments.models import Transfer
from payments.suggestions import suggestions
from tests.contracts.making import customer, day, fresh
from tests.pages import text_of
from tests.payments.making import balance, bill, home, left, notice, reverse, surcharges, transfer

HANAKO, NAME = {"kana": "みほん はなこ"}, "ﾐﾎﾝ ﾊﾅｺ"


def load(content):
    return transfers.load_transfers(content, name="notice.txt", actor=None)


def states():
    return [
        f"{state} {doubt}".strip() for state, doubt in Transfer.objects.order_by("id").values_list("state", "doubt")
    ]


def test_a_payer_code_is_enough_for_a_customer_with_no_name_to_compare(supplier, tmp_path, capsys):
    coded, typed = bill(home(who={"number": "A-70-01"})), bill(home(who={"number": "7002"}))
    sent = transfer("ﾍﾞﾂｼﾞﾝ", 500, payer_code="0000007001"), transfer("0000007002 ﾍﾞﾂｼﾞﾝ", 8000, "2025-06-23")
    (file := tmp_path / "notice.txt").write_bytes(notice(supplier, *sent))
    call_command("load", "transfers", file)
    assert (left(coded, typed), surcharges(typed)) == ([7500, 0], [(240, "pending")])
    assert capsys.readouterr().err.count("by the payer code alone") == 1


COMPANY, CODE = "ﾐﾎﾝｺｳｷﾞﾖｳ(ｶ", "0000007001"


@pytest.mark.parametrize(
    ("kana", "name", "amount", "posted"),
    [
        ("シケン ハナコ", COMPANY, 5000, False),
        ("シケン ハナコ", COMPANY, 100, False),
        ("シケン ハナコ", "ﾀﾞﾚｶ", 100, False),
        ("シケン ハナコ", "ｼｹﾝ ﾀﾛｳ", 100, False),
        ("シケン ハナコ", NAME, 8000, False),
        ("シケン ハナコ", "0000007002 ﾀﾞﾚｶ", 8000, False),
        ("", COMPANY, 100, False),
        ("", "ﾀﾞﾚｶ", 5000, False),
        ("", "ﾀﾞﾚｶ", 90_000, False),
        ("シケン ハナコ", "ｼｹﾝ ﾊﾅｺ", 5000, True),
        ("シケン ハナコ", "ﾀﾞﾚｶ", 8000, True),
        ("シケン ハナコ", COMPANY, 8000, True),
        ("シケンショウジ", "ｶ)ｼｹﾝｼﾖｳｼﾞ ｹｲﾘﾌﾞ", 100, True),
    ],
)
def test_a_payer_code_needs_the_name_or_the_amount_to_bear_it_out(supplier, kana, name, amount, posted):
    coded = bill(home(who={"number": "7001", "kana": kana}))
    others = bill(home(who={"number": "7002", "kana": "ミホンコウギョウ"}), usage=20), bill(home(who=HANAKO))
    report = load(notice(supplier, transfer(name, amount, payer_code=CODE)))
    assert (left(coded, *others), len(report.warnings)) == ([8000 - amount * posted, 5000, 8000], int(not posted))


@pytest.mark.parametrize(("name", "code"), [(COMPANY, CODE), (f"{CODE} {COMPANY}", "")])
@pytest.mark.postgresql_too
def test_the_queue_says_why_a_payer_code_was_not_trusted(supplier, admin_client, name, code):
    bill(home(who={"number": "7001", **HANAKO}))
    payer = bill(home(who={"kana": "ミホンコウギョウ"}), usage=20).customer
    (warning,) = load(notice(supplier, transfer(name, 5000, payer_code=code))).warnings
    waiting = Transfer.objects.get(state="waiting")
    assert suggestions(waiting)[0] == (payer, ["same name", "same amount"])
    for text in (warning.text, *(text_of(admin_client.get(admin_url(each))) for each in (Transfer, waiting))):
        assert "the name and the amount do not bear it out" in text


def test_a_name_matches_with_an_invoice_its_late_price_or_the_whole_balance(supplier):
    may, june = bill(owner := home(who=HANAKO)), bill(owner, "2025-06-10", 20)
    tardy = bill(home(who={"kana": "カブシキガイシャ ミホンショウジ"}))
    both = [bill(twice := home(who={"kana": "ミホン ジロウ"})), bill(twice, "2025-06-10")]
    sent = transfer(NAME, 5000), transfer("ｶ)ﾐﾎﾝｼﾖｳｼﾞ", 8240, "2025-06-23"), transfer("ﾐﾎﾝｼﾞﾛｳ", 16_000)
    load(notice(supplier, *sent))
    assert (left(may, june, *both), balance(tardy)) == ([8000, 0, 0, 0], -240)


def test_any_doubt_waits_in_the_queue(supplier):
    for who in (HANAKO, HANAKO, {"kana": "ミホン ジロウ"}, {"number": "A7"}, {"number": "B7"}):
        bill(home(who=who))
    sent = [transfer(NAME, 8000), transfer("ﾐﾎﾝ ｼﾞﾛｳ", 7560), transfer("ﾀﾞﾚｶ", 8000, payer_code="0000000007")]
    report = load(notice(supplier, *sent, transfer("ﾐﾎﾝ ｼﾞﾛｳ", 8000), transfer("ﾐﾎﾝ ｼﾞﾛｳ", 8000)))
    assert states() == ["waiting", "waiting", "waiting", "matched", "waiting"]
    assert [each.row for each in report.warnings] == [2, 3, 4, 6]


@pytest.mark.postgresql_too
def test_the_queue_suggests_and_staff_decide(supplier, clerk):
    relative, stranger = bill(home(who=HANAKO)), bill(home(who={"kana": "ベツジン"}))
    namesake = bill(home(who={"kana": "ﾐﾎﾝ ﾊﾅｴ"}), usage=1)
    coded = [home(who={"number": number}).customer for number in ("A-7-7", "B077")]
    home(who={"number": "177"})
    cousin = home(who={"kana": "ミホン サブロウタ"}).customer
    load(notice(supplier, transfer("ﾐﾎﾝ ﾊﾅｴ", 8000, payer_code="0000000077")))
    waiting = Transfer.objects.get()
    assert suggestions(waiting) == [
        (relative.customer, ["similar name", "same amount"]),
        *((each, ["payer code"]) for each in coded),
        (namesake.customer, ["same name"]),
        (stranger.customer, ["same amount"]),
        (cousin, ["same family name"]),
    ]
    with pytest.raises(Refused, match="has no contract"):
        transfers.assign(waiting, customer(), actor=clerk)
    reverse(transfers.assign(waiting, stranger.customer, actor=clerk), "2025-07-01")
    assert states() == ["waiting reversed"]
    transfers.set_aside(waiting, reason="Rent", actor=clerk)
    with pytest.raises(Refused, match="no longer waiting"):
        transfers.assign(waiting, relative.customer, actor=clerk)
    transfers.requeue(waiting, reason="It was gas", actor=clerk)
    entry = transfers.assign(waiting, relative.customer, actor=clerk)
    assert (entry.date, left(relative, stranger), surcharges(relative)) == (day("2025-06-02"), [0, 8000], [])


@pytest.mark.postgresql_too
def test_the_banks_cancellation_takes_a_transfer_back(supplier):
    may, sent = bill(home(who=HANAKO)), transfer(NAME, 8000)
    load(notice(supplier, sent, unknown := transfer("ﾀﾞﾚｶ", 5), replace(unknown, cancelled=True)))
    assert (states(), left(may)) == (["matched", "cancelled", "cancelled"], [0])
    load(notice(supplier, transfer(NAME, 8000, "2025-06-03", cancelled=True), transfer(NAME, 9, cancelled=True)))
    assert (states(), balance(may)) == ([*["cancelled"] * 4, "waiting cancellation"], 8000)
    with pytest.raises(Refused, match="This is a cancellation"):
        transfers.assign(Transfer.objects.get(state="waiting"), may.customer, actor=None)


def test_a_cancellation_does_not_guess_between_two_customers(supplier):
    invoices, sent = [bill(home(who=HANAKO)), bill(home(who=HANAKO))], transfer(NAME, 8000)
    load(notice(supplier, sent, sent))
    for waiting, invoice in zip(Transfer.objects.all(), invoices, strict=True):
        transfers.assign(waiting, invoice.customer, actor=None)
    load(notice(supplier, replace(sent, cancelled=True)))
    assert (states(), left(*invoices)) == (["matched", "matched", "waiting cancellation"], [0, 0])


def test_overlapping_files_pay_nothing_twice(supplier):
    may, sent = bill(home(who={"number": "7001"})), transfer(NAME, 3000, payer_code="0000007001")
    load(notice(supplier, sent))
    load(notice(supplier, sent, replace(sent, amount=1000), made="2025-07-01"))
    assert (states(), left(may)) == (["matched", "waiting twin", "matched"], [4000])


def test_a_bad_notice_is_refused_whole_with_the_record_and_the_cause(supplier):
    may, sent = bill(home(who=HANAKO)), transfer(NAME, 8000)
    good = notice(supplier, sent)
    for content, why in [
        (good[:-202], "cut short"),
        (good.replace(b"8000001000000008000", b"8000002000000008000"), "Record 3.*total count"),
        (notice(supplier, sent, account=replace(account_of(supplier), kind="2")), "Record 1.*no supplier's account"),
        (notice(supplier, sent, transfer(NAME, 1, "2043-06-02")), "Record 3.*far in the future"),
    ]:
        with pytest.raises(Refused, match=f"(?i){why}"):
            load(content)
    assert (states(), left(may)) == ([], [8000])
    load(good)
    for content, why in ((good, "already loaded"), (notice(supplier, sent, made="2025-07-01"), "loaded before")):
        with pytest.raises(Refused, match=why):
            load(content)
    assert (states(), balance(fresh(may))) == (["matched"], 0)
