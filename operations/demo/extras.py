"""What the sample office puts on its bills besides gas, and the papers that its customers ask for."""

from datetime import date

from django.contrib.auth.models import User

from billing.charges.items.editing import add_item, set_fee
from billing.invoices.reissues import correct_particulars, make_copy
from billing.models import Invoice, InvoiceMessage, Item, ReissueRun
from billing.models.reissues import Particular
from contracts.models import Contract, Customer
from operations.demo.sites import Calendar, Site
from payments.models import LedgerEntry
from payments.proofs import issue_certificate, issue_receipt
from tariffs.models import Supplier


def add_items(sites: list[Site], calendar: Calendar, clerk: User) -> None:
    """Before any month is billed."""
    latest, today, shop = calendar.latest, calendar.today, next(site for site in sites if site.group)
    for site, name, amount, first, last in (
        (sites[1], "ガス警報器リース", 330, latest - 5, None),
        (sites[1], "給湯器の修理", 8800, latest - 1, latest - 1),
        (sites[3], "ご紹介割引", -15_000, latest - 2, latest - 2),
        (sites[4], "ガス警報器リース", 330, latest, None),
        (shop, "業務用警報器リース", 880, shop.first, None),
    ):
        contract = Contract.objects.get(number=site.contract_no)
        item = Item(contract=contract, name=f"{name}（見本）", amount=amount, first_month=first, last_month=last)
        add_item(item, actor=clerk, today=today)
    fee = Item(fee_for=Item.FeeFor.SLIP, name="払込票の発行手数料（見本）", amount=220, first_month=latest - 1)
    fee.supplier = Supplier.objects.get(code="hngas")
    set_fee(fee, actor=User.objects.get(username="manager"), today=today)
    Customer.objects.filter(number=shop.customer_no).update(wants_e_invoice=True)
    for month in (latest - 1, latest):
        InvoiceMessage.objects.create(month=month, text="見本：ガス機器をお使いの間は、換気をお願いします。")


def answer_requests(sites: list[Site], calendar: Calendar, clerk: User) -> None:
    """A misspelt name, a lost invoice, a receipt and a certificate of payments."""
    today, month = calendar.today, calendar.latest - 1
    misspelt, lost, shop = (Customer.objects.get(number=site.customer_no) for site in (sites[6], sites[11], sites[-1]))
    misspelt.name = misspelt.name.replace("太郎", "太朗")
    misspelt.save()
    run = ReissueRun(customer=misspelt, first_month=month, last_month=month, particulars=[Particular.NAME.value])
    correct_particulars(run, reason="見本：お名前の入力誤り", actor=clerk, today=today)
    make_copy(Invoice.objects.get(customer=lost, month=month), actor=clerk, today=today)
    payment = LedgerEntry.objects.filter(customer=shop, kind=LedgerEntry.Kind.PAYMENT).earliest("date")
    issue_receipt(payment, actor=clerk, today=today)
    issue_certificate(shop, None, date(payment.date.year, 1, 1), today, actor=clerk, today=today)
