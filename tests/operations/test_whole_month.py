"""The staff guide's path, in Japanese, on a fresh installation with its real server and workers."""

from datetime import date
from pathlib import Path
from urllib.parse import urlsplit
from zoneinfo import ZoneInfo

from django.utils import timezone
from playwright.sync_api import expect

from tariffs.engine.periods import Month
from tests.billing.making import text_of
from tests.contracts.test_browser import errors  # noqa: F401
from tests.operations.test_serving import (
    eventually,
    server,  # noqa: F401
)

PASSWORD = "a walk through one month"
HEADINGS = "contract_no,customer_no,customer_name,postal_code,address,tariff,district,start_date,meter_no,meter_size"


class Staff:
    def __init__(self, page, origin):
        self.page, self.origin = page, origin

    def log_in(self, name):
        self.page.context.clear_cookies(name="sessionid")
        self.page.goto(f"{self.origin}/admin/")
        self.fill(username=name, password=PASSWORD)
        self.page.press("[name=password]", "Enter")
        self.page.wait_for_url(f"{self.origin}/admin/")

    def follow(self, *names):
        for name in names:
            self.page.get_by_role("link", name=name).first.click()

    def start_at(self, *names):
        self.page.goto(f"{self.origin}/admin/")
        self.page.locator("#content").get_by_role("link", name=names[0], exact=True).first.click()
        self.follow(*names[1:])

    def fill(self, **values):
        for name, value in values.items():
            self.page.fill(f"#id_{name}", str(value))

    def press(self, name):
        self.page.get_by_role("button", name=name, exact=True).click()

    def sees(self, text):
        expect(self.page.get_by_text(text).first).to_be_visible()

    def waits_for(self, text):
        """For the workers."""
        assert eventually(lambda: self.page.reload() and self.page.get_by_text(text).count(), pause=1), text

    def downloads(self, name):
        with self.page.expect_download() as download:
            self.follow(name)
        return text_of(Path(download.value.path()).read_bytes())


def set_up(staff):
    staff.log_in("boss")
    staff.press("日本語")
    for name, role in (("sato", "担当者"), ("suzuki", "承認者")):
        staff.start_at("ユーザーを登録する", "ユーザーを追加")
        staff.fill(username=name, password1=PASSWORD, password2=PASSWORD)
        staff.page.get_by_label(role).check()
        staff.press("保存")
    staff.start_at("自社を登録", "ガス事業者", "東日本ガス")
    staff.fill(registration_no="T8000000000001", postal_code="100-0001", address="見本町1-1")
    staff.press("保存")


def bring_in_a_contract(staff, start: date):
    rows = f"{HEADINGS},initial_reading,equipment\n"
    rows += f"K1,C1,見本 花子,100-0002,見本町2-2,hngas-hot-water-heating,45MJ,{start},M1,6,100,yes\n"
    staff.start_at("契約を取り込む", "契約の取込み")
    file = {"name": "契約.csv", "mimeType": "text/csv", "buffer": rows.encode("cp932")}
    staff.page.set_input_files("[name=file]", file)
    staff.press("プレビュー")
    staff.press("取込みを確定")


def test_a_whole_month_from_an_empty_installation(page, errors, installation, server):  # noqa: F811
    month = Month.of(timezone.localdate(timezone=ZoneInfo("Asia/Tokyo"))) - 1
    # Table A of the season: its basic charge, and 15 m³ at its unit price plus the adjustment of 5.50 yen.
    total = 3146 if month.month in (12, 1, 2, 3, 4) else 3759
    installation.environment["DJANGO_SUPERUSER_PASSWORD"] = PASSWORD
    assert installation.run("createsuperuser", "--noinput", "--username=boss", "--email=boss@example.com").stderr == ""
    hosts = set()
    page.on("request", lambda request: hosts.add(urlsplit(request.url).netloc))
    staff = Staff(page, f"http://127.0.0.1:{server.port}")
    set_up(staff)

    staff.log_in("sato")
    bring_in_a_contract(staff, (month - 1).day(11))
    for _last_month_and_this in range(2):
        staff.start_at("入力する")
        staff.fill(adjustment="5.50")
        staff.press("保存")
    staff.start_at("未検針 1件", "←", "検針値を入力")
    staff.fill(day=month.day(10))
    page.locator(".k-dial input").fill("115")
    staff.press("検針値を保存")
    staff.start_at("料金を計算する")
    staff.fill(month=month)
    staff.press("料金を計算する")
    page.goto(f"{staff.origin}/admin/")
    staff.waits_for("要確認 1件")

    staff.log_in("suzuki")
    staff.start_at("要確認 1件", "K1")
    staff.sees("この契約の初回の請求です。")
    staff.follow("承認する")
    staff.fill(release="初回分を確認")
    staff.press("承認する")
    invoice = staff.downloads("PDFをダウンロード")
    assert "見本花子様" in invoice
    assert f"{total:,}" in invoice

    staff.log_in("sato")
    staff.waits_for("印刷待ち 1件")
    staff.start_at("印刷待ち 1件", "印刷バッチを作成")
    staff.press("印刷バッチを作成")
    assert staff.downloads("PDFをダウンロード") == invoice
    staff.follow("発送済みにする")
    staff.press("発送済みにする")

    page.get_by_role("searchbox").fill("花子")
    page.keyboard.press("Enter")
    staff.follow("入金を記録")
    staff.fill(amount=total)
    staff.press("入金を記録")
    staff.sees("未収なし")
    assert (errors, hosts) == ([], {f"127.0.0.1:{server.port}"})
    assert installation.run("verify").stdout.startswith("No difference in 1 invoices")
