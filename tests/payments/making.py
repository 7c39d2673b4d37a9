"""Factories for invoices, payments and bank files."""

from dataclasses import replace

from django.db.models import F, Sum

from billing.charges.approval import approve
from billing.charges.drafting import draft
from billing.invoices.corrections.correcting import approve_correction, propose_correction
from billing.models import Charge, Invoice, Run, Surcharge
from contracts.models import Reading
from payments import receipts
from payments.accounts import balances
from payments.bank_files import account_of
from payments.formats.debit import DebitGroup, Result, debits_in, write_result
from payments.formats.transfers import Transfer, TransferGroup, write_notice
from payments.models import Collector, LedgerEntry, OpenItem
from payments.verification import check_ledger
from tariffs.engine.periods import Month
from tariffs.models import Adjustment, Supplier
from tests.contracts.making import GENERAL, contract, customer, day, fresh, general_tariff, meter_of, month, read

TODAY = day("2026-12-20")
DEBIT = {"payment_method": "debit", "bank_code": "0005", "branch_code": "002", "account_type": "1"}
DEBIT |= {"account_no": "7654321", "account_name": "ミホン タロウ"}


def prepare():
    general_tariff()
    for number, (code, registered) in enumerate([("hngas", "T8000000000001"), ("yugawara", "T7000000000002")], 1):
        each = Supplier.objects.get(code=code)
        each.registration_no, each.postal_code, each.address = registered, "100-0001", "見本町9"
        each.bank_code, each.branch_code, each.account_type, each.account_no = "0001", "001", "1", f"{number:07d}"
        each.consignor_code, each.consignor_name = f"{number:010d}", "ミホンガス(カ"
        each.save()
        months = month("2025-04").through(month("2026-04"))
        Adjustment.objects.bulk_create(Adjustment(supplier=each, month=when, adjustment=0) for when in months)
    return Supplier.objects.get(code="hngas")


def home(start="2025-04-11", *, who=None, **fields):
    """`who` holds the fields of a new customer."""
    return contract(GENERAL, start, **({"customer": customer(**who)} if who else {}), **fields)


def approve_drafts(owner, on, *others):
    drafts = Charge.objects.filter(contract__in=[owner, *others], state="draft")
    outcome = approve(dict(drafts.values_list("pk", "revision")), actor=None, today=day(on), release="Checked")
    assert not outcome.remarks
    (invoice,) = outcome.invoices
    return fresh(invoice)


def issue(owner, on):
    return issue_together([owner], on)


def issue_together(owners, on):
    draft(Run.Kind.GAS, list(map(fresh, owners)), Month.of(day(on)), day(on))
    return approve_drafts(owners[0], on, *owners[1:])


def read_on(owner, on, usage):
    last = Reading.objects.filter(meter=meter_of(owner)).order_by("date").last()
    read(owner, on, (last.value if last else 100) + usage)


def bill(owner, on="2025-05-12", usage=35):
    """Read and invoiced that day. By default it is 8,000 yen, due on 11 June, with grace until 21 June."""
    read_on(owner, on, usage)
    return issue(owner, on)


def correct(invoice, more, on, site=None, **options):
    """That period used so much more, and the others what they did. Returns the corrected invoice."""
    owner = site or invoice.charge.contract
    Reading.objects.filter(meter=meter_of(owner), date__gte=invoice.charge.end).update(value=F("value") + more)
    correction = propose_correction([owner.supply_point_id], reason="Misread", actor=None, today=day(on), **options)
    approve_correction(correction, actor=None, today=day(on))
    return Invoice.objects.get(replaces=invoice)


def pay(invoice, amount, on, *, named=True, method="cash", actor=None, **more):
    """Into that invoice's account. Unless `named`, it does not say which invoice it is for."""
    more |= {"day": day(on), "method": method, "invoice": invoice if named else None}
    return receipts.record_payment(invoice.customer, invoice.supplier, amount, actor=actor, today=TODAY, **more)


def reverse(entry, on):
    return receipts.reverse(entry, reason="A mistake", actor=None, today=day(on))


def left(*invoices):
    found = dict(OpenItem.objects.values_list("entry__invoice", "remaining"))
    return [found.get(invoice.pk, 0) for invoice in invoices]


def balance(invoice):
    """Of that invoice's account, once it is seen to agree with the ledger."""
    entries = LedgerEntry.objects.filter(customer=invoice.customer_id, supplier=invoice.supplier_id)
    kept = balances(invoice.customer).get(invoice.supplier_id, 0)
    assert (kept, list(check_ledger())) == (entries.aggregate(sum=Sum("amount"))["sum"], [])
    return kept


def surcharges(invoice):
    return list(Surcharge.objects.filter(invoice=invoice).order_by("id").values_list("amount", "state"))


def collector(supplier, code, banks, **fields):
    """Its consignor code and its account are its own."""
    serial = 100 + Collector.objects.count()
    account = {
        "bank_code": banks[:4] or "0001",
        "branch_code": "001",
        "account_type": "1",
        "account_no": f"{serial:07d}",
    }
    consignor = {"consignor_code": f"{serial:010d}", "consignor_name": "ミホンガス(カ"}
    return Collector.objects.create(supplier=supplier, code=code, banks=banks, **account, **consignor, **fields)


def answer(request, *results):
    """The bank's answer, with a result for each record of the request's file. By default all were collected."""
    asked, terms = list(debits_in(bytes(request.content))), request.collector or request.supplier
    pairs = zip(asked, results or [0] * len(asked), strict=True)
    return DebitGroup(
        consignor_code=terms.consignor_code,
        consignor_name="ﾐﾎﾝｶﾞｽ(ｶ",
        month_day=f"{request.date:%m%d}",
        account=account_of(terms),
        debits=tuple(replace(debit, result=Result(result)) for debit, result in pairs),
    )


def result_file(request, *results, **changes):
    return write_result([replace(answer(request, *results), **changes)])


def transfer(name, amount, on="2025-06-02", **more):
    return Transfer(booked_on=day(on), value_on=day(on), amount=amount, payer_name=name, **more)


def notice(supplier, *transfers, made="2025-06-30", **changes):
    days = dict.fromkeys(("created_on", "first_day", "last_day"), day(made))
    group = TransferGroup(account=account_of(supplier), account_name="ﾐﾎﾝｶﾞｽ(ｶ", transfers=transfers, **days)
    return write_notice([replace(group, **changes)])
