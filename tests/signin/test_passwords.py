from datetime import timedelta

import pytest
from django.contrib.auth.models import User
from django.core.exceptions import PermissionDenied
from django.core.management import call_command
from django.db import connection
from django.test.utils import CaptureQueriesContext

from office import audit
from office.admin.blocks import admin_url
from office.models import AuditEntry
from signin import expiry, lockout
from tests.pages import text_of
from tests.signin.signing import INSIDE, actions, give_password, is_signed_in, signed_in

pytestmark = pytest.mark.usefixtures("clock")


def lock(name):
    """From several addresses, which must not help."""
    return [give_password(name, "wrong", REMOTE_ADDR=f"192.0.2.{number}").status_code for number in range(5)]


def test_five_wrong_passwords_lock_that_user_for_half_an_hour(clerk, approver, clock):
    assert lock("clerk") == [200, 200, 200, 200, 429]
    clock.shift(timedelta(minutes=29))
    refused = give_password("clerk")
    assert "locked for 30 minutes" in text_of(refused)
    assert not is_signed_in(refused.client)
    assert give_password("ｃｌｅｒｋ", "clerk").status_code == 429
    assert is_signed_in(signed_in(approver))

    clock.shift(timedelta(minutes=2))
    assert lockout.locked_names() == set()
    assert is_signed_in(signed_in(clerk))
    assert actions(clerk) == [*["Refused a password"] * 4, "Locked a user out", "Signed in"]


def test_the_right_password_forgets_earlier_slips(clerk):
    for _round in range(2):
        assert {give_password("clerk", "wrong").status_code for _ in range(4)} == {200}
        signed_in(clerk)


def test_an_unknown_name_looks_the_same_and_stays_out_of_the_trail_and_the_log(office, caplog):
    assert lock("my-password") == [200, 200, 200, 200, 429]
    assert not AuditEntry.objects.filter(subject="my-password").exists()
    assert "my-password" not in caplog.text


@pytest.mark.parametrize("name", ["", "a\0b", "x" * 5000])
def test_what_is_no_name_is_a_form_error(office, name):
    assert give_password(name, "wrong").status_code == 200


def test_an_administrator_unlocks(clerk, approver, admin_client, admin_user):
    lock("clerk")
    assert signed_in(approver).post(admin_url(clerk, "unlock")).status_code == 403
    with pytest.raises(PermissionDenied):
        lockout.unlock(clerk, actor=approver)
    assert "Locked out" in text_of(admin_client.get(admin_url(clerk)))
    assert "Locked out" in text_of(admin_client.get(admin_url(User, "signin")))

    admin_client.post(admin_url(clerk, "unlock"))

    assert is_signed_in(signed_in(clerk))
    assert audit.trail(clerk).get(action="Unlocked a user").actor == admin_user


def test_the_command_unlocks(clerk):
    lock("clerk")
    call_command("unlock", "clerk")
    assert is_signed_in(signed_in(clerk))


def test_sign_in_and_out_are_audited_with_the_address_that_the_proxy_saw(clerk, settings):
    forwarded = {"HTTP_X_FORWARDED_FOR": "192.0.2.1, 192.0.2.2"}
    give_password("clerk", **forwarded)
    settings.SECURE_PROXY_SSL_HEADER = ("HTTP_X_FORWARDED_PROTO", "https")
    give_password("clerk", **forwarded).client.post("/admin/logout/")
    assert [(each.actor, each.action, each.details) for each in audit.trail(clerk)] == [
        (clerk, "Signed in", {"ip_address": "127.0.0.1"}),
        (clerk, "Signed in", {"ip_address": "192.0.2.2"}),
        (clerk, "Signed out", {}),
    ]


def test_an_idle_hour_ends_the_session(clerk, clock):
    client = signed_in(clerk)
    for _ in range(2):
        clock.shift(timedelta(minutes=59))
        assert is_signed_in(client)
    clock.shift(timedelta(minutes=61))
    assert "Your session has ended" in text_of(client.get(INSIDE, follow=True))
    assert not is_signed_in(client)


def test_another_sessions_activity_does_not_count(clerk, clock):
    idle = signed_in(clerk)
    clock.shift(timedelta(minutes=61))
    busy = signed_in(clerk)
    assert is_signed_in(busy)
    idle.cookies[expiry.COOKIE] = busy.cookies[expiry.COOKIE].value
    assert not is_signed_in(idle)


def test_a_busy_session_ends_after_twelve_hours(clerk, clock):
    client, seen = signed_in(clerk), []
    for _ in range(13):
        clock.shift(timedelta(minutes=59))
        client.session.save()  # which would renew Django's own expiry
        seen.append(is_signed_in(client))
    assert seen == [True] * 12 + [False]


def test_reading_a_page_writes_nothing(clerk, clock):
    client = signed_in(clerk)
    clock.shift(timedelta(minutes=10))
    with CaptureQueriesContext(connection) as queries:
        assert is_signed_in(client)
    assert {query["sql"].split()[0] for query in queries} == {"SELECT"}
