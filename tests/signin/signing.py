from base64 import b32decode

from django.test import Client
from django_otp.oath import totp

from office import audit
from tests.pages import text_of

LOGIN, CODE, ENROL = "/admin/login/", "/signin/code/", "/signin/enrol/"
INSIDE = "/admin/contracts/customer/"


def give_password(name, password=None, client=None, **headers):
    return (client or Client()).post(LOGIN, {"username": name, "password": password or name}, **headers)


def signed_in(user):
    response = give_password(user.username)
    assert response.status_code == 302
    return response.client


def is_signed_in(client):
    return client.get(INSIDE).status_code == 200


def code_for(key):
    return f"{totp(key):06d}"


def offered_key(client):
    return b32decode("".join(client.get(ENROL).context["key"].split()))


def enrol(client):
    key = offered_key(client)
    response = client.post(ENROL, {"code": code_for(key)})
    assert "They are shown only now" in text_of(response)
    return key


def actions(user):
    return [entry.action for entry in audit.trail(user)]
