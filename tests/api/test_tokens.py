import hashlib
import re
import runpy
from datetime import timedelta

import pytest
from django.contrib.auth.models import Permission, User
from django.core import serializers
from django.core.exceptions import ImproperlyConfigured, PermissionDenied

import api.settings
from api.access import TokenRate
from api.models import Token
from api.tokens import issue_token
from office import audit
from office.errors import Refused
from office.models import AuditEntry
from tests.api.calling import TODAY, Program, failure, ok
from tests.contracts.making import day
from tests.pages import text_of

TOKENS = "/admin/api/token/"


def allowed(user, *codenames):
    user.user_permissions.add(*Permission.objects.filter(codename__in=codenames))
    return User.objects.get(pk=user.pk)


def test_a_token_is_shown_once_stored_hashed_and_revoked(client, root, clerk, today):
    client.force_login(root)
    form = {"name": "Meter system", "user": clerk.pk}
    issued = client.post(f"{TOKENS}issue/", form)
    (secret,) = re.findall(r"kenshin_[0-9a-f]{64}", text_of(issued))
    token, program = Token.objects.get(), Program(secret=secret)
    assert "no-store" in issued["Cache-Control"]
    assert token.sha256 == hashlib.sha256(secret.encode()).hexdigest()
    assert secret not in serializers.serialize("json", [token, *AuditEntry.objects.all()])
    for url in (TOKENS, f"{TOKENS}{token.pk}/change/"):
        assert token.prefix in (text := text_of(client.get(url)))
        assert secret not in text
    assert "already has a token of that name" in text_of(client.post(f"{TOKENS}issue/", form))

    me = ok(program.get("me/"))
    assert (me["user"], me["token_name"]) == ("clerk", "Meter system")
    assert "contracts.add_reading" in me["permissions"]
    assert Token.objects.get().last_used_on == day(TODAY)

    client.post(f"{TOKENS}{token.pk}/revoke/", {"reason": "Replaced"})
    assert "Revoked" in failure(program.get("me/"), 401, "unauthenticated")["message"]
    assert [(entry.actor, entry.action, entry.reason) for entry in audit.trail(token)] == [
        (root, "Issued an API token", ""),
        (root, "Revoked an API token", "Replaced"),
    ]
    assert "already revoked" in text_of(client.post(f"{TOKENS}{token.pk}/revoke/", {"reason": "Again"}))


def test_a_token_dies_with_its_last_day_or_its_user(clerk, today):
    expiring = Program(secret=issue_token(clerk, "a", valid_until=day(TODAY), actor=None, today=day(TODAY))[1])
    lasting = Program(clerk)
    today.shift(timedelta(hours=11, minutes=59))
    ok(expiring.get("me/"))
    today.shift(timedelta(minutes=1))
    assert "Expired" in failure(expiring.get("me/"), 401, "unauthenticated")["message"]
    ok(lasting.get("me/"))
    User.objects.update(is_active=False)
    assert "inactive" in failure(lasting.get("me/"), 401, "unauthenticated")["message"]
    with pytest.raises(Refused, match="inactive"):
        issue_token(User.objects.get(pk=clerk.pk), "b", actor=None, today=day(TODAY))
    with pytest.raises(Refused, match="expired"):
        issue_token(clerk, "b", valid_until=day("2025-06-11"), actor=None, today=day(TODAY))


def test_nobody_gets_a_second_persons_token_without_power_over_users(client, clerk, approver, root, today):
    client.force_login(clerk)
    token = Program(approver).token
    for url in (TOKENS, f"{TOKENS}issue/", f"{TOKENS}{token.pk}/revoke/"):
        assert client.get(url).status_code == client.post(url, {"name": "a", "reason": "a"}).status_code == 403
    clerk = allowed(clerk, "add_token")
    client.post(f"{TOKENS}issue/", {"name": "mine", "user": approver.pk})
    assert Token.objects.get(name="mine").user == clerk
    with pytest.raises(PermissionDenied):
        issue_token(approver, "a", actor=clerk, today=day(TODAY))
    clerk = allowed(clerk, "change_user")
    assert issue_token(approver, "a", actor=clerk, today=day(TODAY))[0].user == approver
    with pytest.raises(PermissionDenied):
        issue_token(root, "a", actor=clerk, today=day(TODAY))


def test_only_a_bearer_token_opens_the_api(client, as_clerk):
    client.force_login(as_clerk.user)
    for header in ("", "Bearer", "Bearer a b", "Bearer é", f"Bearer {as_clerk.token.sha256}", "Basic Y2xlcms6Y2xlcms="):
        response = client.get("/api/v1/customers/", headers={"Authorization": header})
        failure(response, 401, "unauthenticated")
        assert response["WWW-Authenticate"] == "Bearer"


@pytest.mark.parametrize("text", ["0", "6,000", "fast"])
def test_a_mistyped_rate_is_named(monkeypatch, text):
    monkeypatch.setenv("KENSHIN_API_REQUESTS_A_MINUTE", text)
    with pytest.raises(ImproperlyConfigured, match=f"KENSHIN_API_REQUESTS_A_MINUTE .* not “{text}”"):
        runpy.run_path(api.settings.__file__)


def test_the_rate_is_limited_for_each_token(as_clerk, today, monkeypatch):
    monkeypatch.setattr(TokenRate, "THROTTLE_RATES", {"token": "2/minute"})
    monkeypatch.setattr(TokenRate, "timer", lambda self: now)
    now = 0
    assert [as_clerk.get("me/").status_code for _ in range(2)] == [200, 200]
    failure(limited := as_clerk.get("me/"), 429, "rate_limited")
    ok(Program(as_clerk.user).get("me/"))
    now = int(limited["Retry-After"])
    ok(as_clerk.get("me/"))
