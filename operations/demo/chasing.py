"""The sample office's debtors: one is to be stopped today, and one pays by instalments."""

from datetime import date, timedelta

from django.contrib.auth.models import User

from contracts.models import Contract
from operations.demo.sites import Site
from payments import instalments, refunds, stops
from payments.accounts import balances
from payments.models import Reminder
from payments.reminders import draft_reminders, release_reminder

# The days before today on which letters go out: a reminder, and then each stop notice.
LETTERS = (44, 24, 9)


def _contract(sites: list[Site], story: str) -> Contract:
    return Contract.objects.get(number=next(site.contract_no for site in sites if site.story == story))


def chase(sites: list[Site], today: date, clerk: User, approver: User) -> None:
    debtor = _contract(sites, "stops_paying")
    for day in (today - timedelta(ago) for ago in LETTERS):
        draft_reminders(day)
        for letter in Reminder.objects.filter(customer=debtor.customer, state=Reminder.State.DRAFT):
            release_reminder(letter, actor=clerk, today=day)
    if debtor in stops.stoppable(today):
        stops.order_stops([debtor], today, actor=approver, today=today)

    behind = _contract(sites, "falls_behind")
    parts = instalments.equal_parts(sum(balances(behind.customer).values()), 3, today + timedelta(7))
    instalments.agree_instalments(behind.customer, behind.tariff.supplier, parts, actor=clerk, today=today)

    generous = _contract(sites, "pays_twice")
    account = {"bank_code": "9999", "branch_code": "002", "account_type": "1", "account_no": "0000999"}
    account["account_name"] = generous.customer.kana
    credit = -sum(balances(generous.customer).values())
    refunds.request_refund(
        generous.customer, generous.tariff.supplier, credit, account, reason="見本：二重のお振込み", actor=clerk
    )
    draft_reminders(today)
