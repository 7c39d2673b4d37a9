"""The settings that the environment chooses, and what a visitor sees when something fails."""

import json

import pytest
from django.core.exceptions import ImproperlyConfigured
from django.test import Client

from config import security
from operations.home import secret_key, storage_setting
from tests.pages import text_of

BEHIND_A_PROXY = """
import json
from django.core.management import call_command
from django.test import Client
call_command("check", deploy=True, fail_level="WARNING", verbosity=0)
client = Client(enforce_csrf_checks=True, headers={"host": "gas.example"})
proxied = {"x-forwarded-proto": "https"}
page = client.get("/admin/login/", headers=proxied)
form = {"csrfmiddlewaretoken": page.cookies["csrftoken"].value, "language": "en"}
from django.contrib.auth.models import User
users = User.objects.count()
User.objects.create_user("a", password="a", is_staff=True)
origins = ("https://gas.example", "https://portal.example", "https://other.example")
print(json.dumps({
    "users": users,
    "plain": client.get("/admin/login/").get("Location"),
    "health": client.get("/health/").status_code,
    "stranger": client.get("/admin/login/", headers=proxied | {"host": "other.example"}).status_code,
    "hsts": page["Strict-Transport-Security"],
    "origins": [client.post("/i18n/setlang/", form, headers=proxied | {"origin": o}).status_code for o in origins],
    "login": client.post(
        "/admin/login/", form | {"username": "a", "password": "a"}, headers=proxied | {"origin": origins[0]}
    ).status_code,
    "inside": client.get("/admin/password_change/", headers=proxied).status_code,
    "secure": {name: cookie["secure"] for name, cookie in client.cookies.items()},
}))
"""


def test_behind_a_proxy_all_is_https_and_the_deploy_check_is_clean(installation):
    installation.environment |= {
        "KENSHIN_HTTPS": "1",
        "KENSHIN_HOSTS": "gas.example",
        "KENSHIN_ORIGINS": "https://portal.example",
    }
    result = installation.run("shell", "--verbosity=0", "--command", BEHIND_A_PROXY)
    assert result.returncode == 0, result.stderr
    assert json.loads(result.stdout.splitlines()[-1]) == {
        "users": 0,
        "plain": "https://gas.example/admin/login/",
        "health": 200,
        "stranger": 400,
        "hsts": "max-age=31536000; includeSubDomains",
        "origins": [302, 302, 403],
        "login": 302,
        "inside": 200,
        "secure": dict.fromkeys(("csrftoken", "django_language", "sessionid", "last_seen"), True),
    }


def test_each_data_folder_gets_a_key_of_its_own(tmp_path):
    (tmp_path / "other").mkdir()
    assert secret_key(tmp_path) == secret_key(tmp_path) != secret_key(tmp_path / "other")
    assert (tmp_path / "secret-key").stat().st_mode & 0o077 == 0


def test_storage_comes_from_the_environment(tmp_path, monkeypatch):
    assert storage_setting(tmp_path)["OPTIONS"] == {"location": tmp_path / "files"}
    monkeypatch.setenv("KENSHIN_STORAGE", str(tmp_path / "shared"))
    assert storage_setting(tmp_path)["OPTIONS"] == {"location": tmp_path / "shared"}
    monkeypatch.setenv("KENSHIN_STORAGE", '{"BACKEND": "a.B", "OPTIONS": {"bucket": "c"}}')
    assert storage_setting(tmp_path) == {"BACKEND": "a.B", "OPTIONS": {"bucket": "c"}}


@pytest.mark.parametrize("text", ["relative/path", "{}", "[1]", "5"])
def test_a_mistyped_variable_is_named(tmp_path, monkeypatch, text):
    monkeypatch.setenv("KENSHIN_STORAGE", text)
    monkeypatch.setenv("MISTYPED", f"-{text}")
    with pytest.raises(ImproperlyConfigured, match="KENSHIN_STORAGE"):
        storage_setting(tmp_path)
    with pytest.raises(ImproperlyConfigured, match="MISTYPED"):
        security._switch("MISTYPED")
    with pytest.raises(ImproperlyConfigured, match="MISTYPED"):
        security._positive("MISTYPED", 1)


def test_pages_may_load_nothing_from_other_hosts(client, db):
    policy = client.get("/admin/login/")["Content-Security-Policy"]
    rules = {name: sources for name, *sources in map(str.split, policy.split(";"))}
    assert rules["default-src"] == rules["form-action"] == ["'self'"]
    assert {source for sources in rules.values() for source in sources if not source.startswith("'")} == {"data:"}


def test_error_pages_are_plain(clerk, monkeypatch):
    client = Client(enforce_csrf_checks=True, raise_request_exception=False)
    client.force_login(clerk)
    monkeypatch.setattr("signin.views.default_key", lambda: int("secret detail"))
    for response, status, words in (
        (client.get("/admin/auth/user/"), 403, "You do not have permission"),
        (client.post("/admin/logout/"), 403, "The form has expired"),
        (client.get("/nowhere/"), 404, "There is no such page"),
        (client.get("/signin/enrol/"), 500, "Something went wrong"),
    ):
        assert (response.status_code, words in text_of(response)) == (status, True)
        assert b"secret detail" not in response.content
