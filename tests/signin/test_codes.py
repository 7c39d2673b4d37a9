import io
from base64 import b32decode
from urllib.parse import parse_qs, urlsplit

import pytest
import zxingcpp
from django.contrib import admin
from django.contrib.auth.models import User
from django.core.exceptions import PermissionDenied
from django.core.management import CommandError, call_command
from django.urls import reverse
from django_otp.plugins.otp_totp.models import TOTPDevice
from PIL import Image

from office import audit
from office.admin.blocks import admin_url
from signin import codes
from signin.models import SigninSettings
from tests.pages import text_of
from tests.signin.signing import CODE, ENROL, INSIDE, actions, code_for, enrol, is_signed_in, offered_key, signed_in


@pytest.fixture
def key(clerk, clock):
    key = enrol(signed_in(clerk))
    clock.shift(30)
    return key


def wrong_code(key):
    return f"{(int(code_for(key)) + 500_000) % 1_000_000:06d}"


def test_a_password_alone_opens_nothing(clerk, key):
    client = signed_in(clerk)
    lists = [admin_url(model) for model in admin.site._registry]
    others = [reverse(f"admin:{name}") for name in ("index", "password_change", "search", "autocomplete")]
    for url in (*lists, *others, ENROL):
        for response in (client.get(url), client.post(url)):
            assert (response.status_code, response.url) == (302, f"{CODE}?next={url}")
    assert "Customers" not in text_of(client.get(CODE))
    client.post(reverse("admin:logout"))
    assert client.get(CODE).url.startswith("/admin/login/")


def test_a_code_lets_in_once(clerk, key):
    client, code = signed_in(clerk), code_for(key)
    before = client.session.session_key
    typed = f"{code[:3]} {code[3:]}".translate(str.maketrans("0123456789", "０１２３４５６７８９"))
    assert client.post(f"{CODE}?next={INSIDE}", {"code": typed}).url == INSIDE
    assert is_signed_in(client)
    assert client.session.session_key != before

    second = signed_in(clerk)
    assert "already used" in text_of(second.post(CODE, {"code": code}))
    assert not is_signed_in(second)
    assert actions(clerk)[-3:] == ["Gave a two-step code", "Signed in", "Refused a two-step code"]


@pytest.mark.parametrize("wanted", ["https://elsewhere.invalid/", "//elsewhere.invalid/", "no-such-view"])
def test_it_leads_only_to_our_own_pages(clerk, key, wanted):
    assert signed_in(clerk).post(f"{CODE}?next={wanted}", {"code": code_for(key)}).url == "/admin/"


def test_wrong_codes_double_the_wait_even_across_logins(clerk, key, clock):
    for wait in (1, 2, 4, 8):
        client = signed_in(clerk)
        assert "That code is wrong" in text_of(client.post(CODE, {"code": wrong_code(key)}))
        assert f"Try again in {wait} s." in text_of(client.post(CODE, {"code": code_for(key)}))
        clock.shift(wait)
    client.post(CODE, {"code": code_for(key)})
    assert is_signed_in(client)


def test_enrolment_needs_the_right_code_and_ends_other_sessions_access(clerk, clock):
    client, other = signed_in(clerk), signed_in(clerk)
    assert offered_key(client) == offered_key(client) != offered_key(other)
    for code in (wrong_code(offered_key(client)), "abc"):
        assert "That code is wrong" in text_of(client.post(ENROL, {"code": code}))
    assert not TOTPDevice.objects.exists()
    enrol(client)
    assert (is_signed_in(client), is_signed_in(other)) == (True, False)
    assert client.get(ENROL).url == reverse("signin:recovery")


def test_overlapping_requests_offer_one_key(clerk, clock):
    client = signed_in(clerk)
    read_by_a_slower_request = client.session
    assert read_by_a_slower_request.items()
    shown = offered_key(client)
    read_by_a_slower_request.save()

    client.post(ENROL, {"code": code_for(shown)})
    assert is_signed_in(client)


def test_an_office_requires_it_of_everyone_at_once(clerk, admin_client, clock):
    client, rules = signed_in(clerk), admin_url(User, "signin")
    assert client.post(rules, {"require_code": "on"}).status_code == 403
    with pytest.raises(PermissionDenied):
        codes.set_required(True, actor=clerk)
    assert is_signed_in(client)

    admin_client.post(rules, {"require_code": "on"})

    assert client.get(INSIDE).url == f"{ENROL}?next={INSIDE}"
    assert not is_signed_in(admin_client)
    enrol(client)
    assert is_signed_in(client)
    assert audit.trail(SigninSettings.load()).get().details["after"] == {"require_code": True}


def test_an_administrator_resets_it_with_a_reason(clerk, key, admin_client):
    client, url = signed_in(clerk), admin_url(clerk, "resetcode")
    client.post(CODE, {"code": code_for(key)})
    assert client.post(url, {"reason": "mine"}).status_code == 403
    with pytest.raises(PermissionDenied):
        codes.reset(clerk, reason="mine", actor=clerk)
    admin_client.post(url, {"reason": " "})
    assert is_signed_in(client)

    admin_client.post(url, {"reason": "lost phone"})

    assert not is_signed_in(client)
    assert is_signed_in(signed_in(clerk))
    assert audit.trail(clerk).get(action="Reset two-step sign-in").reason == "lost phone"


def test_the_command_resets_it(clerk, key):
    call_command("reset_totp", "clerk", reason="lost phone")
    assert is_signed_in(signed_in(clerk))
    with pytest.raises(CommandError):
        call_command("reset_totp", "clerk", reason="again")


def test_no_page_shows_the_keys():
    assert not admin.site.is_registered(TOTPDevice)


def test_enrolling_by_the_picture_in_a_browser_breaks_no_content_policy(clerk, page, log_in):
    complaints = []
    page.on("console", lambda message: "Content Security Policy" in message.text and complaints.append(message.text))
    page.on("pageerror", lambda error: complaints.append(error))
    log_in(clerk)
    codes.set_required(True, actor=None)
    page.goto(f"{INSIDE}add/")
    (scanned,) = zxingcpp.read_barcodes(Image.open(io.BytesIO(page.get_by_alt_text("QR code").screenshot())))
    assert scanned.text.startswith("otpauth://totp/Kenshin%3Aclerk?")
    page.fill("[name=code]", code_for(b32decode(parse_qs(urlsplit(scanned.text).query)["secret"][0])))
    page.press("[name=code]", "Enter")
    page.get_by_text("I have kept them").click()
    page.wait_for_url(f"{INSIDE}add/")
    assert page.locator("[name=number]").is_visible()
    assert complaints == []
