import re

import pytest
from django.contrib.sessions.models import Session
from django.core import serializers

from office.models import AuditEntry
from signin import codes, lockout, recovery
from signin.models import RecoveryCode
from tests.pages import text_of
from tests.signin.signing import CODE, ENROL, actions, code_for, give_password, is_signed_in, offered_key, signed_in

RENEW = "/signin/recovery/"


def listed(response):
    return re.findall(r"\d{4}(?:-\d{4}){4}", text_of(response))


def gets_in(user, code):
    client = signed_in(user)
    client.post(CODE, {"code": code})
    return is_signed_in(client)


@pytest.fixture
def shown(clerk, clock):
    client = signed_in(clerk)
    response = client.post(ENROL, {"code": code_for(offered_key(client))})
    assert "no-store" in response["Cache-Control"]
    assert listed(client.get(ENROL, follow=True)) == []
    return listed(response)


def test_each_lets_in_once_and_none_is_stored(clerk, shown, clock):
    assert len(set(shown)) == 10
    stored = serializers.serialize("json", [*RecoveryCode.objects.all(), *AuditEntry.objects.all()])
    stored += str([session.get_decoded() for session in Session.objects.all()])
    assert [code for code in shown if code.replace("-", "") in stored.replace("-", "")] == []

    typed = shown[0].translate(str.maketrans("0123456789-", "０１２３４５６７８９ー"))
    assert "have 9 left" in text_of(signed_in(clerk).post(CODE, {"code": typed}, follow=True))
    assert not gets_in(clerk, shown[0])
    assert actions(clerk)[-3:] == ["Used a recovery code", "Signed in", "Refused a recovery code"]
    clock.shift(1)
    assert gets_in(clerk, shown[1])


def test_the_wait_and_the_lockout_apply_and_cost_no_code(clerk, shown, clock):
    client = signed_in(clerk)
    for wait, wrong in ((1, shown[0][:-1]), (2, "abc"), (4, "0" * 20)):
        assert "is wrong" in text_of(client.post(CODE, {"code": wrong}))
        assert f"Try again in {wait} s." in text_of(client.post(CODE, {"code": shown[0]}))
        clock.shift(wait)
    for _ in range(5):
        give_password(clerk.username, "wrong")
    assert "Too many wrong passwords" in text_of(client.post(CODE, {"code": shown[0]}))
    assert (is_signed_in(client), recovery.left(clerk)) == (False, 10)
    lockout.unlock(clerk, actor=None)
    assert gets_in(clerk, shown[0])


def test_new_ones_need_a_code_and_replace_the_old(clerk, shown, clock):
    client = signed_in(clerk)
    assert client.post(RENEW, {"code": shown[0]}).url.startswith(CODE)
    client.post(CODE, {"code": shown[0]})
    assert listed(client.post(RENEW, {"code": shown[0]})) == []
    clock.shift(1)

    new = listed(client.post(RENEW, {"code": shown[1]}))

    assert actions(clerk)[-1] == "Made recovery codes"
    assert gets_in(clerk, new[0])
    assert not gets_in(clerk, shown[2])
    codes.reset(clerk, reason="lost phone", actor=None)
    assert not RecoveryCode.objects.exists()


def test_another_users_code_is_wrong(clerk, shown, admin_user, admin_client):
    admin_client.post(ENROL, {"code": code_for(offered_key(admin_client))})
    assert "is wrong" in text_of(admin_client.post(RENEW, {"code": shown[0]}))
    assert (recovery.left(clerk), recovery.left(admin_user)) == (10, 10)
