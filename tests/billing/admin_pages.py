"""Helpers that use billing's admin pages through the Django client."""

import html
import re

from django.db import connection
from django.test.utils import CaptureQueriesContext

from tests.billing import making
from tests.pages import fields_of, text_of


def invoiced_home(*usages, **fields):
    """A heating contract with an invoice for May and, given a second usage, for June."""
    home = making.home(*usages, **fields)
    making.invoice_months("2025-05", "2025-06" if len(usages) > 1 else None)
    return home


def read(client, url):
    response = client.get(url, follow=True)
    assert response.status_code == 200, url
    return text_of(response)


def send(client, url, shown=None, **typed):
    """Posts the form as it was `shown`, or as it is now, with what was typed into it."""
    return client.post(url, fields_of(shown or client.get(url)) | typed, follow=True)


def submit(client, url, shown=None, **typed):
    return text_of(send(client, url, shown, **typed))


def href(response, label):
    found = re.search(rf'href="([^"]*)">{re.escape(label)}</a>', response.content.decode())
    assert found, label
    return html.unescape(found[1])


def listed(client, url):
    return list(client.get(url).context["cl"].result_list)


def queries(client, url):
    with CaptureQueriesContext(connection) as captured:
        assert client.get(url).status_code == 200, url
    return len(captured)
