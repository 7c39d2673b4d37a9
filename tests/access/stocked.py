"""A small office with a record of every kind, whose free text is all markup, template syntax and formula."""

from datetime import date
from types import SimpleNamespace
from uuid import uuid4

from django.contrib.auth.models import Group, User
from django.utils import timezone

from api.tokens import issue_token
from billing.charges import review
from billing.charges.compensation.risks import assess_risks
from billing.charges.drafting import draft
from billing.charges.items.editing import add_item
from billing.documents import print_runs, stored_pdfs
from billing.history.importing import HistoryResource
from billing.invoices.corrections import correcting
from billing.models import (
    BillingSettings,
    Charge,
    Correction,
    Invoice,
    Item,
    OpeningBalance,
    PrintBatch,
    Surcharge,
    UnbilledGas,
)
from billing.models.messages import InvoiceMessage
from billing.notices.sending import add_notice
from billing.unbilled import listing, settling
from contracts import models as stored
from contracts.groups import make_group
from contracts.imports.contract_list import ContractResource
from contracts.notes import add_note
from fieldwork.models import PhoneEntry
from fieldwork.visits import Appointment, book_closing
from office import roles
from office.files.tables import write_csv
from office.imports.loading import load
from office.imports.mappings import save_mapping
from office.models import AuditEntry, ImportMapping, OfficeSettings
from payments import cards, debits, holds, openings, proofs, refunds, reminders, transfers
from payments.models import (
    CollectionSettings,
    DebitItem,
    DebitRequest,
    LedgerEntry,
    PayerName,
    Reminder,
    Stop,
    Transfer,
)
from switching.comparing import comparisons
from switching.comparing.importing import ComparedBillResource
from tariffs.engine.definition import Definition
from tariffs.models import FuelConstants, FuelPrice, Holiday, PriceIndex, Subsidy, Supplier, Tariff, TariffVersion
from tariffs.publishing import install_shipped, save_draft
from tests.billing import making as billing
from tests.contracts import making
from tests.contracts.making import day, month
from tests.payments import making as paying
from tests.payments.bank_statements import set_up
from tests.payments.stores import making as stores

TODAY = date(2025, 8, 18)
AWKWARD = "=<k~>\"k~'k~{{7*7}}"
# The account on the invoices, and the one that a file changed it to.
ACCOUNTS = ("7654321", "8765432")
ADMINISTRATOR, NOBODY = "administrator", "nobody"


def stock():
    """`records` holds, for each model, the record on which most of its pages have something to show."""
    roles.install_roles()
    install_shipped()
    users = {role: _user(role) for role in (*roles.ACTIONS, ADMINISTRATOR, NOBODY)}
    records = [*_prices(), *_plant(), *_home(users[roles.CLERK], users[roles.APPROVER])]
    records += [users[NOBODY], Group.objects.create(name=AWKWARD), OfficeSettings.load(), CollectionSettings.load()]
    records.append(BillingSettings.load())
    records.append(issue_token(users[NOBODY], AWKWARD, actor=None, today=TODAY)[0])
    records += [in_credit := _payer_in_credit(), *_card_payer(), _gas_written_off()]
    _arrears(in_credit, users[roles.APPROVER])
    records += [_group(), _opening_balance()]
    records.append(_old_bill())
    records.append(_visit(users[roles.CLERK]))
    records += stores.stock(AWKWARD)
    records.append(_mapping())
    _comparison()
    records += _route(users[roles.CLERK])
    records += _notice()
    applied = making.application(making.TIME_OF_DAY)
    return SimpleNamespace(users=users, records={type(record): record for record in records}, application=applied)


def _user(role):
    user = User.objects.create_user(
        role.replace(" ", "-"), last_name=AWKWARD, is_staff=True, is_superuser=role == ADMINISTRATOR
    )
    user.groups.set(Group.objects.filter(name=role))
    return user


def _prices():
    billing.open_for_business()
    Supplier.objects.update(name=AWKWARD, address=AWKWARD, bank_name=AWKWARD, branch_name=AWKWARD)
    account = {"bank_code": "0001", "branch_code": "001", "account_type": "1", "account_no": "0000001"}
    Supplier.objects.filter(code="hngas").update(consignor_code="0000000001", consignor_name="ミホンガス", **account)
    Tariff.objects.update(name=AWKWARD, document=AWKWARD)
    published = TariffVersion.objects.get(tariff__code=making.HEATING)
    tables = [table | {"clause": AWKWARD, "unit_price": "150"} for table in published.definition["tables"]]
    definition = Definition.model_validate(published.definition | {"tables": tables})
    supplier, figures = published.tariff.supplier, {"coefficient": "0.081", "lng_weight": "0.9", "lpg_weight": "0.1"}
    return [
        supplier,
        published.tariff,
        save_draft(published.tariff, day("2025-10-01"), definition, actor=None),
        InvoiceMessage.objects.create(month=month("2025-05"), text=AWKWARD),
        Holiday.objects.create(date=day("2025-08-13"), name=AWKWARD),
        Subsidy.objects.create(month=month("2025-09"), yen_per_m3=8),
        FuelPrice.objects.create(from_month=month("2024-01"), to_month=month("2024-03"), lng=90_000, lpg=80_000),
        PriceIndex.objects.create(code="propane", month=month("2025-09"), price=90_000),
        FuelConstants.objects.create(supplier=supplier, from_month=month("2027-06"), base=70_000, **figures),
    ]


def _contract(tariff, tag, **fields):
    texts = {"number": AWKWARD + tag, "address": AWKWARD}
    making.meter(site := making.site(**texts), number=AWKWARD + tag)
    customer = making.customer(name=AWKWARD, phone=AWKWARD, **texts)
    return making.contract(tariff, at=site, customer=customer, number=AWKWARD + tag, **fields)


def _plant():
    """A business with a contract year, events, an overdue invoice and a correction that waits for approval."""
    plant, on = billing.use(_contract(making.YUGAWARA, "P"), (500, 500)), day("2025-05-01")
    billing.invoice_months("2025-05")
    billing.reread(plant, "2025-05-10", value=590)
    correcting.propose_correction([plant.supply_point_id], reason=AWKWARD, actor=None, today=TODAY)
    assess_risks(day("2025-06-16"))
    stored.Suspension.objects.create(contract=plant, stopped_on=day("2025-08-10"), reason=AWKWARD)
    stored.Curtailment.objects.create(contract=plant, date=on, hours=2, average=3)
    stored.AgreedFigure.objects.create(contract=plant, month=month("2025-08"), max_hourly=9, reason=AWKWARD)
    stored.Inspection.objects.create(contract=plant, date=on, outcome="refused")
    stored.LoadValue.objects.create(meter=making.meter_of(plant), date=on, minute=0, minutes=60, volume=1)
    stored.ReadingDate.objects.create(supplier=plant.tariff.supplier, reading_day=1, date=on)
    lease = Item(contract=plant, number=AWKWARD, name=AWKWARD, amount=330, first_month=month("2025-09"))
    return [Correction.objects.get(), add_item(lease, actor=None, today=TODAY)]


def _home(clerk, approver):
    """A household whose debit for May failed, who paid a part, was reminded, and has a draft for June."""
    home = billing.use(_contract(making.HEATING, "H", **paying.DEBIT), (30, 30))
    invoice = paying.issue(home, "2025-05-16")
    stored_pdfs.render_missing([invoice.pk])
    print_runs.start(actor=None)
    print_runs._queue(PrintBatch.objects.all())  # as if it were one of several
    print_runs.merge_next()

    paying.pay(invoice, 1000, "2025-05-20", note=AWKWARD, reference=AWKWARD, actor=clerk)
    proofs.issue_receipt(LedgerEntry.objects.get(note=AWKWARD), actor=clerk, today=TODAY)
    request = debits.request_debits(invoice.supplier, day("2025-05-27"), actor=None)
    debits.load_results(paying.result_file(request, 1), name=AWKWARD, actor=clerk)
    transfers.load_transfers(paying.notice(invoice.supplier, paying.transfer("ﾀﾞﾚｶ", 500)), name=AWKWARD, actor=clerk)
    reminders.draft_reminders(TODAY)
    reminders.release_reminder(Reminder.objects.get(customer=home.customer), actor=None, today=TODAY)

    add_note(home.customer, AWKWARD, TODAY, actor=clerk, today=TODAY)
    _change_account(home, clerk)
    entry = AuditEntry.objects.latest("pk")
    billing.ask_to_waive(Surcharge.objects.create(invoice=invoice, amount=200), AWKWARD, approver)
    billing.bill("2025-06", str(TODAY))
    rejected = review.reject(billing.charge_of(home, "2025-06"), reason=AWKWARD, actor=None)
    review.reopen(rejected, reason=AWKWARD, actor=None)
    return [
        *(home, making.meter_of(home), entry, Invoice.objects.get(pk=invoice.pk), invoice.delivery),
        *(model.objects.get() for model in (PrintBatch, DebitRequest, DebitItem, Transfer)),
        Charge.objects.get(contract=home, state="draft"),
        LedgerEntry.objects.get(note=AWKWARD),
        paying.collector(invoice.supplier, "yucho", "9900", name=AWKWARD),
        Reminder.objects.get(state="draft"),
    ]


def _route(reader):
    route = stored.Route.objects.create(code="01", name=AWKWARD, reader=reader)
    stored.SupplyPoint.objects.filter(number=AWKWARD + "H").update(route=route, access_note=AWKWARD)
    meter, texts = stored.Meter.objects.get(number=AWKWARD + "H"), {"note": AWKWARD, "problem": AWKWARD}
    sent = {"key": uuid4(), "reader": reader, "made_at": timezone.now(), "date": TODAY, "meter": meter, "value": 1}
    return [route, PhoneEntry.objects.create(state="conflict", **sent, **texts)]


def _payer_in_credit():
    home = billing.use(_contract(making.HEATING, "C"), (30,))
    paying.pay(paying.issue(home, "2025-05-16"), 90_000, "2025-05-20")
    return home.customer


def _group():
    """It waits for its second site."""
    first = billing.use(_contract(making.HEATING, "G"), (30,))
    second = making.contract(customer=first.customer, number=AWKWARD + "W")
    draft("gas", [first], month("2025-05"), TODAY)
    return make_group(AWKWARD, [first, second], actor=None)


def _visit(clerk):
    stored.Meter.objects.filter(number=AWKWARD + "K").update(seal_until=month("2025-08"))
    leaving = stored.Contract.objects.get(number=AWKWARD + "C")
    appointment = Appointment(TODAY, assignee=clerk, note=AWKWARD)
    return book_closing(leaving, appointment, postal_code="100-0001", address=AWKWARD, actor=clerk)


def _arrears(in_credit, approver):
    supplier, invoice = Supplier.objects.get(code="hngas"), Invoice.objects.earliest("pk")
    refunds.request_refund(in_credit, supplier, 100, paying.DEBIT, reason=AWKWARD, actor=None)
    holds.mark_welfare(in_credit, reason=AWKWARD, actor=None)
    stop = Stop(contract=invoice.charge.contract, ordered_by=approver, ordered_on=TODAY, visit_on=TODAY)
    stop.customer_id, stop.supplier_id = invoice.account
    stop.save()


def _card_payer():
    home = billing.use(_contract(making.HEATING, "K", payment_method="card", card_ref="M1"), (30,))
    supplier = paying.issue(home, "2025-05-16").supplier
    cards.make_list(supplier, TODAY, actor=None)
    name = PayerName.objects.create(supplier=supplier, customer=home.customer, name=AWKWARD, key=AWKWARD)
    return [name, set_up(supplier, bank_name=AWKWARD)]


def _notice():
    home = _contract(making.HEATING, "N")
    return [billing.notice_text(wording=AWKWARD), add_notice(home, actor=None)]


def _opening_balance():
    home = _contract(making.HEATING, "O")
    balance = OpeningBalance(supplier=home.tariff.supplier, customer=home.customer, number=AWKWARD, amount=500)
    balance.issued_on = balance.due_on = TODAY
    return openings.save_opening(balance, reason=AWKWARD, actor=None, today=TODAY)


def _old_bill():
    home = _contract(making.HEATING, "B")
    row = [home.number, "2025-03-10", 5000, 20, AWKWARD]
    content = "".join(write_csv(["contract_no", "end", "amount", "usage", "invoice_no"], [row])).encode()
    assert load(HistoryResource, content, name=AWKWARD, actor=None).new == 1
    return home.old_bills.get()


def _mapping():
    columns = {column.column_name: [AWKWARD] for column in ContractResource.columns if column.heading.required}
    made = ImportMapping(name=AWKWARD, headings=[AWKWARD], columns=columns, codes={"tariff": {AWKWARD: making.HEATING}})
    return save_mapping(ContractResource, made, actor=None)


def _comparison():
    rows = [[AWKWARD, "2025-05", 1], [Invoice.objects.earliest("pk").charge.contract.number, "2025-05", 1]]
    content = "".join(write_csv(["contract_no", "month", "amount"], rows)).encode()
    assert load(ComparedBillResource, content, name=AWKWARD, actor=None).errors == []
    comparisons.work_on(comparisons.waiting().get().pk)


def _gas_written_off():
    making.read(making.end(_contract(making.HEATING, "V"), "2025-04-20", 100), "2025-05-10", 124)
    listing.refresh()
    return settling.write_off_gas(UnbilledGas.objects.get(), reason=AWKWARD, actor=None)


def _change_account(home, clerk):
    home = next(ContractResource.exported(stored.Contract.objects.filter(pk=home.pk)))
    row = {column.column_name: ContractResource.export_cell(column, home) for column in ContractResource.columns}
    content = "".join(write_csv(list(row), [list((row | {"account_no": ACCOUNTS[1]}).values())])).encode()
    report = load(ContractResource, content, name=AWKWARD, actor=clerk)
    assert (report.errors, report.updated) == ([], 1)
