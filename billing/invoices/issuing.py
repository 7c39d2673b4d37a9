"""Turning approved charges into numbered invoices, and cancelled ones into credit notes."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import date

from billing.charges.bills import Bill, new_bills
from billing.charges.gas.basis import stored_basis
from billing.hooks import invoices_issued
from billing.invoices import snapshot
from billing.invoices.corrections.reissuing import corrected_bills
from billing.models import Charge, Delivery, Invoice, InvoiceCharge, InvoiceCounter, Surcharge
from billing.models.charges import Kind
from billing.models.invoices import load_charges, load_particulars
from contracts.models import Contract, Customer
from office.access import Actor
from office.batches import batched, grouped
from office.broker import wake
from office.db import bulk, in_lists, locks
from office.models import OfficeSettings
from tariffs.engine.definition import Version
from tariffs.engine.payment import deadlines
from tariffs.engine.working import Working
from tariffs.pricebook import PriceBook

PDFS_A_TASK = 100


def lock_customers(ids: Iterable[int]) -> None:
    """Lock a customer before changing what they owe. The order of locks is sites, customers, invoice counters."""
    locks.lock(Customer, ids)


def locked_customers(ids: Iterable[int], *columns: str) -> dict[int, Customer]:
    """As `lock_customers`, for a caller who also reads them."""
    return {each.id: each for each in bulk.load(locks.locking(Customer, ids), *columns)}


def gets_invoice(charge: Charge, versions: Mapping[int, Version]) -> bool:
    """Of the charges of 0 yen, only gas does, and not where its tariff sends no bill at zero use."""
    return bool(charge.amount) or (charge.kind == Kind.GAS and not stored_basis(charge).price(versions).waived)


def issue(
    charges: Sequence[Charge],
    book: PriceBook,
    *,
    today: date,
    actor: Actor,
    cancelling: Sequence[Invoice] = (),
    customers_locked: bool = False,
) -> list[Invoice]:
    """Each charge comes with its contract, customer and site."""
    invoices_issued.require()
    if not customers_locked:
        lock_customers([*(each.contract.customer_id for each in charges), *(each.customer_id for each in cancelling)])
    for some in batched(cancelling, 5000):
        Surcharge.objects.filter(billed_on__in=some).update(
            state=Surcharge.State.PENDING, billed_on=None, own_charge=None
        )
    load_charges(cancelling)
    load_particulars(cancelling)
    bills = corrected_bills(charges, cancelling) if cancelling else new_bills(charges)
    billed = [bill for bill in bills if any(gets_invoice(charge, book.versions) for charge in bill.charges)]
    invoices = [invoice_for(bill, book, today) for bill in billed]
    carried = _carry_surcharges(invoices, {each.pk for each in cancelling})
    invoices = [*(_credit_note(original, today) for original in cancelling), *invoices]
    for invoice in invoices if OfficeSettings.load().is_sample else ():
        invoice.printed["sample"] = True
    _number(invoices, book, today.year)
    bulk.insert(invoices)
    further = [(invoice.id, charge.id) for invoice in invoices for charge in invoice.charges[1:]]
    bulk.insert([InvoiceCharge.new(invoice_id=invoice_id, charge_id=pk) for invoice_id, pk in further])
    for surcharge, invoice in carried:
        surcharge.state, surcharge.billed_on = Surcharge.State.BILLED, invoice
    bulk.update([surcharge for surcharge, _invoice in carried], ["state", "billed_on"])
    bulk.insert_rows(Delivery, ("invoice", "email"), [(invoice.id, email_for(invoice)) for invoice in invoices])
    invoices_issued.send(invoices, actor)
    wake(
        "billing.tasks.render_invoices",
        *({"ids": [each.id for each in some]} for some in batched(invoices, PDFS_A_TASK)),
    )
    return invoices


def make_invoice(charge: Charge, book: PriceBook, today: date, original: Invoice | None = None) -> Invoice:
    """As `invoice_for`, with one charge."""
    return invoice_for(Bill([charge], original), book, today)


def invoice_for(bill: Bill, book: PriceBook, today: date) -> Invoice:
    """Unsaved, with no number and nothing carried onto it."""
    charges, original, group = bill
    charge = charges[0]
    contract = charge.contract
    tariff = book.tariffs[contract.tariff_id]
    customer = original.customer if original and original.is_billed_for(contract) else contract.customer
    supplier = tariff.supplier
    invoice = Invoice.new(
        supplier_id=supplier.id,
        customer_id=customer.id,
        charge_id=charge.id,
        month=charge.month,
        issued_on=today,
        printed=snapshot.parties(charge, customer, supplier, tariff.name, group.payer if group else None),
    ).with_related(supplier=supplier, customer=customer, charge=charge)
    invoice.charges = charges
    if original:
        invoice.replaces = original
    if len(charges) > 1:
        invoice.printed["further"] = len(charges) - 1
    if group:
        invoice.group = group
        invoice.printed |= {"group": group.name, "sites": snapshot.sites(charges, book)}
    _total(invoice, [])
    _set_days(invoice, book, today)
    return invoice


def _set_days(invoice: Invoice, book: PriceBook, today: date) -> None:
    """The latest of its sites' days. Items have none of their own, unless they are billed without gas."""
    due_on = grace_until = None
    for charge in invoice.charges:
        if charge.kind != invoice.charge.kind:
            continue
        if charge.kind == Kind.GAS and not (invoice.replaces_id or charge.replaces_id):
            early, grace = charge.early_until, charge.grace_until
        elif invoice.total >= 0 and (definition := book.nearest_definition(charge.contract.tariff_id, charge.end)):
            # The customer learns the amount only now, so the days to pay it count from today.
            due = deadlines(definition.payment, max(today, charge.end), book.days_off(invoice.supplier_id), Working())
            early, grace = due.early_until, due.grace_until if charge.kind == Kind.GAS else due.early_until
        else:
            continue
        assert early
        assert grace
        due_on, grace_until = max(early, due_on or early), max(grace, grace_until or grace)
    invoice.due_on, invoice.grace_until = due_on, grace_until


def _total(invoice: Invoice, carried: list[snapshot.Carried]) -> None:
    invoice.printed["taxes"] = taxes = snapshot.totals_of(invoice.charges, carried)
    invoice.total = invoice.tax = 0
    for _rate, total, tax in taxes:
        invoice.total += total
        invoice.tax += tax
    if carried:
        invoice.printed["carried"] = carried


def _carry_surcharges(invoices: list[Invoice], cancelled: set[int]) -> list[tuple[Surcharge, Invoice]]:
    """Adds each pending surcharge to the invoice of its own charge, or else to the account's first gas invoice."""
    waiting: defaultdict[object, list[Surcharge]] = defaultdict(list)
    pending = Surcharge.objects.filter(state=Surcharge.State.PENDING).select_related("invoice__charge").order_by("id")
    for surcharge in pending.filter(invoice__customer__in=in_lists.keys({each.customer_id for each in invoices})):
        if surcharge.invoice_id not in cancelled:
            waiting[surcharge.own_charge_id or surcharge.invoice.account].append(surcharge)
    pairs = []
    for invoice in invoices if waiting else ():
        is_gas = invoice.charge.kind == Kind.GAS
        surcharges = waiting.pop(invoice.account if is_gas else invoice.charge_id, [])
        pairs += [(surcharge, invoice) for surcharge in surcharges]
        if is_gas and surcharges:
            _total(invoice, [_as_carried(surcharge) for surcharge in surcharges])
    return pairs


def _as_carried(surcharge: Surcharge) -> snapshot.Carried:
    late = surcharge.invoice
    rate = None if surcharge.is_interest else surcharge.tax_rate
    return snapshot.Carried(late.number, str(late.month), surcharge.amount, snapshot.rate_text(rate))


def _credit_note(original: Invoice, today: date) -> Invoice:
    """It mirrors the stored amounts, so no rounding can make it differ from them."""
    note = Invoice(
        supplier_id=original.supplier_id, customer=original.customer, charge=original.charge, cancels=original
    )
    note.group, note.charges = original.group, original.charges
    note.month, note.issued_on, note.total, note.tax = original.month, today, -original.total, -original.tax
    taxes = [snapshot.TaxTotal(rate, -total, -tax) for rate, total, tax in original.printed["taxes"]]
    note.printed = original.particulars | {"taxes": taxes, "recipient": snapshot.recipient(original.customer)}
    return note


def _number(invoices: list[Invoice], book: PriceBook, year: int) -> None:
    codes = {tariff.supplier_id: tariff.supplier.code for tariff in book.tariffs.values()}
    for supplier_id, supplier_invoices in sorted(grouped(invoices, "supplier_id").items()):
        counter, created = InvoiceCounter.objects.select_for_update().get_or_create(
            supplier_id=supplier_id, year=year, defaults={"prefix": f"{codes[supplier_id].upper()}-{year}"}
        )
        if created and not InvoiceCounter.objects.filter(supplier=supplier_id).exclude(pk=counter.pk).exists():
            counter.first = supplier_invoices[0].supplier.first_invoice_no or 1
            counter.last = counter.first - 1
        for invoice in supplier_invoices:
            counter.last += 1
            invoice.number = counter.number(counter.last)
        counter.save(update_fields=["first", "last"])


def email_for(invoice: Invoice) -> str:
    """Blank for the post, which is also where it goes if the customer has no address for email."""
    email = invoice.customer.email
    return email if email and invoice.payer.delivery == Contract.Delivery.EMAIL else ""
