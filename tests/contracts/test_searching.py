import pytest

from contracts import searching
from contracts.models import Contract
from office.admin.blocks import admin_url
from office.models import AuditEntry
from tests.contracts import making
from tests.pages import text_of


@pytest.fixture
def contract(office):
    making.application()
    person = making.customer(
        number="C-77", name="髙橋　見本", kana="ﾀｶﾊｼ ｼﾞﾖｳ", phone="03-1234-5678", address="見本市本町１丁目２番３号"
    )
    making.meter(site := making.site(address="試験村 大字山ノ上9"), number="MX-4410")
    account = {"bank_code": "0001", "branch_code": "001", "account_type": "1", "account_no": "7654321"}
    return making.application(at=site, customer=person, number="KZ-5", **account)


def test_any_spelling_finds_the_contract_and_no_other(contract):
    spellings = (
        "高橋|髙橋見本|見本 高橋|たかはし|タカハシジョウ|ﾀｶﾊｼ|0312345678|０３－１２３４|本町1-2-3|c77|ｋｚ－５|山の上"
    )
    for words in spellings.split("|"):
        assert list(searching.contracts(words)) == [contract], words
    for words in ("高橋 別人", "-", "%", "\0", "_", "03%78", "c_7", "\\"):
        assert not searching.contracts(words), words
    assert [meter.number for meter in searching.meters("mx-44")] == ["MX-4410"]


def test_a_word_is_found_only_with_its_characters_in_order(contract):
    found = {
        words: searching.customers(words).count() for words in ("市本町1", "町本", "本町2", "高%本", "高_見", "𠮷")
    }
    assert found == {"市本町1": 1, "町本": 0, "本町2": 0, "高%本": 0, "高_見": 0, "𠮷": 0}


def test_a_renamed_customer_is_found_by_either_name(contract):
    contract.customer.name = "渡邊 見本"
    contract.customer.save()
    assert (searching.customers("渡辺").count(), searching.customers("高橋").count()) == (1, 1)


def test_only_a_clerk_sees_the_whole_bank_account(contract, client, clerk, approver, auditor):
    contract.account_no, contract.account_name = "1112223", "ﾐﾎﾝ ﾒｲｷﾞ"
    contract.save()
    for user in (clerk, approver, auditor):
        client.force_login(user)
        page = client.get(admin_url(contract)).content.decode()
        assert ("1112223" in page, "****223" in page) == (user == clerk, user != clerk)
        history = text_of(client.get(admin_url(contract, "history")))
        assert ("****321 → ****223" in history, "ﾒｲｷﾞ" in history) == (True, False)
    client.force_login(clerk)
    client.post(admin_url(contract, "delete"), {"post": "yes"})
    before = AuditEntry.objects.get(action="Deleted a record").details["before"]
    assert (before["account_no"], before["account_name"], Contract.objects.count()) == ("****223", "****", 1)
