"""The sample office, built once. It has a record of most kinds, so the Japanese pages are read on it too."""

import re
from collections import Counter
from datetime import date

import pytest
import time_machine
from django.contrib import admin
from django.contrib.auth.models import User
from django.db import transaction
from django.test import override_settings
from django.utils import timezone, translation

from billing.charges.waiting import waiting_groups
from billing.documents import stored_pdfs
from billing.models import Charge, Correction, Invoice, Reissue, Risk, Surcharge, UnbilledGas
from billing.models.charges import COMPENSATION, Kind
from contracts.models import Contract, Customer, Reading
from office import roles
from office.admin.blocks import admin_url
from office.models import OfficeSettings
from operations.demo import setup
from operations.demo.history import History
from operations.verification import differences
from payments import stops
from payments.figures.lapsing import lapsing_claims
from payments.figures.sheets import statistics
from payments.models import CardItem, DebitItem, OpenItem, Receipt, Reminder, StorePayment, Transfer
from payments.stores.remittances import unreconciled
from tariffs.engine.periods import Month
from tariffs.models import Supplier
from tariffs.publishing import install_shipped
from tests.billing.making import text_of as printed
from tests.pages import text_of

pytestmark = [pytest.mark.django_db, pytest.mark.same_on_both]
# Names of products and keys, the demo's users, and codes.
NOT_PROSE = re.compile(
    r"Kenshin|kenshin serve|freee|English|Excel|Control|Command|Enter|\besc\b|\bmail\b"
    r"|(?i:admin|clerk|approver|manager|auditor|(meter )?reader)|pbkdf2\S*|md5"
    r"|\S*(hngas|tosai|yugawara|@|\*\*\*|\.txt|\.csv)\S*|[0-9a-f]{64}"
)
ICON = re.compile(rb"<(span|button|a|label)\b[^>]*material-symbols[^>]*>[^<]*")
FOREIGN_DATE = re.compile(r"(?<![\w-])20\d\d-\d\d(?!\d)|\d, 20\d\d", re.ASCII)


@pytest.fixture(scope="module", autouse=True)
def _sample_office(django_db_setup, django_db_blocker, tmp_path_factory):
    files = {"BACKEND": "django.core.files.storage.FileSystemStorage"}
    files["OPTIONS"] = {"location": (home := tmp_path_factory.mktemp("demo")) / "files"}
    static = {"BACKEND": "django.contrib.staticfiles.storage.StaticFilesStorage"}
    with (
        django_db_blocker.unblock(),
        override_settings(STORAGES={"default": files, "staticfiles": static}, KENSHIN_HOME=home),
        time_machine.travel("2026-12-21 03:00 +0000"),
        transaction.atomic(),
    ):
        OfficeSettings.objects.create(id=1, is_sample=True)
        roles.install_roles()
        install_shipped()
        setup.make_users()
        with translation.override("ja"):
            History(timezone.localdate()).play(lambda done, total: None)
        yield
        transaction.set_rollback(True)


def test_it_has_fourteen_months_of_every_tariff_and_verifies():
    assert (Supplier.objects.count(), Customer.objects.count()) == (3, 68)
    assert Contract.objects.filter(tariff__is_general=False).values("tariff").distinct().count() == 7
    assert Charge.objects.values("month").distinct().count() == 14
    assert list(differences()) == []


def test_the_latest_month_waits_and_the_one_before_has_its_pdfs():
    latest = Charge.objects.filter(month="2026-12", kind="gas")
    assert Counter(latest.values_list("state", flat=True)) == {"draft": 63, "held": 4}
    flags = {flag for charge in latest for flag in charge.flag_list}
    assert flags == {"high", "low", "zero", "estimated", "first", "closing", "expired_meter"}
    november = Invoice.objects.filter(month="2026-11")
    assert november.count() > 50
    assert not november.filter(file__isnull=True).exists()


def test_it_shows_each_kind_of_compensation_and_contracts_at_risk():
    shown = set(Charge.objects.exclude(amount=0).values_list("kind", flat=True))
    # That kind stands for a settlement only while it is held.
    assert set(COMPENSATION) - shown == {Kind.SETTLEMENT}
    assert Risk.objects.filter(payable__gt=0).count() == 5


def test_it_has_paid_late_failed_and_corrected_invoices():
    assert 0 < OpenItem.objects.filter(remaining__gt=0).count() < 15
    assert Surcharge.objects.filter(billed_on__isnull=False).count() == 1
    assert DebitItem.objects.filter(result__gt=0).count() == 1
    assert Transfer.objects.filter(state="waiting").count() == 1
    assert sorted(Correction.objects.values_list("state", flat=True)) == ["approved", "draft"]
    assert Invoice.objects.filter(replaces__isnull=False).count() == 2


def test_it_has_items_a_group_that_waits_and_the_papers_that_customers_ask_for():
    shops = Invoice.objects.get(month="2026-11", group__isnull=False)
    assert [each.kind for each in shops.charges] == ["gas", "item", "gas", "gas"]
    assert [len(each.sites) for each in waiting_groups(Charge.objects.all())] == [1]
    assert Invoice.objects.filter(total=0, further__charge__inputs__has_key="carried_forward").exists()
    assert Charge.objects.filter(state="approved", item__fee_for="slip").exists()
    assert sorted(Reissue.objects.values_list("kind", flat=True)) == ["copy", "correction"]
    assert Receipt.objects.values("kind").distinct().count() == 2


def test_it_collects_through_two_banks_the_post_office_bank_a_store_agent_and_cards():
    collected = DebitItem.objects.filter(result=0, request__supplier__code="hngas")
    banks = {
        (collector, account[:4]) for collector, account in collected.values_list("request__collector__code", "account")
    }
    assert banks == {(None, "9999"), ("9998", "9998"), ("9900", "9900")}
    assert set(StorePayment.objects.values_list("state", flat=True)) == {"notified", "confirmed"}
    assert (len(unreconciled()), CardItem.objects.filter(approved=True).exists()) == (1, True)
    assert len(stops.visits(date(2026, 12, 21)).to_stop) == 1
    assert Reminder.objects.filter(state="draft").exists()


def test_it_has_balances_from_the_old_system_and_monthly_figures():
    supplier = Supplier.objects.get(code="hngas")
    assert [each.remaining for each in lapsing_claims(supplier, date(2026, 12, 21))] == [4180]
    assert OpenItem.objects.filter(entry__kind="opening").count() == 1
    assert all(row[1] and row[-1] for row in statistics(supplier, Month(2026, 11))[1][:3])


def test_only_the_home_that_was_left_has_unbilled_gas():
    assert list(UnbilledGas.objects.values_list("contract__number", "cause", "usage")) == [("K00016", "no_contract", 6)]


def test_it_bills_an_estate_in_tenths_and_homes_with_options():
    november = Invoice.objects.filter(month="2026-11")
    estate = november.filter(charge__contract__tariff__code="hngas-estate-sample")
    assert sum(invoice.charge.usage % 1 != 0 for invoice in estate) > 1
    text = printed(stored_pdfs.pdf_of(november.get(charge__contract__customer__kana__startswith="マツモト")))
    assert all(name in text for name in ("乾燥機割引", "電気セット割引", "口座振替割引"))


def test_it_is_marked_as_a_sample(client):
    assert not Customer.objects.exclude(name__contains="見本").exists()
    assert "見本" in printed(stored_pdfs.pdf_of(Invoice.objects.filter(month="2026-11").first()))
    client.force_login(User.objects.get(username="auditor"))
    assert "見本 日本語" in text_of(client.get("/admin/"))


def pages():
    """Each list, its latest record, and the pages that either offers."""
    yield from ("/admin/", admin_url(Reading, "round", supplier="hngas", day=16, month="2026-12"))
    for model, model_admin in admin.site._registry.items():
        record = model._default_manager.order_by("pk").last()
        yield from (admin_url(model), *([admin_url(record)] if record else ()))
        for page in model_admin.all_pages():
            # An import's page names the English headings too.
            if not re.search("export|import|template|pdf|preview|excel|file|print", page.slug):
                subject = record if page.of_record else model
                yield from [admin_url(subject, page.slug)] if subject and page.offered(record) else ()


def test_japanese_pages_have_no_english_and_no_foreign_dates(client):
    client.force_login(User.objects.get(username="admin"))
    strays = {}
    for url in pages():
        with translation.override("ja"):  # which also puts the language back for later tests
            response = client.get(url, headers={"Accept-Language": "ja"}, follow=True)
        if response.status_code == 403 or "html" not in response["Content-Type"]:
            continue
        response.content = ICON.sub(b"", response.content)
        text = NOT_PROSE.sub("", text_of(response))
        strays[url] = re.findall("[a-z]{3,}", text) + FOREIGN_DATE.findall(text)
    assert len(strays) > 100
    assert {url: found for url, found in strays.items() if found} == {}
