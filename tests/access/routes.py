"""Every route that the URL configuration has, and who may open each of the admin's."""

from typing import NamedTuple

from django.contrib import admin
from django.contrib.contenttypes.models import ContentType
from django.urls import URLResolver, get_resolver
from django.utils.http import urlencode
from django.utils.regex_helper import normalize

from contracts.models import Customer
from office import roles
from payments.models import OpenItem

CLERK, APPROVER, MANAGER, AUDITOR = (frozenset([role]) for role in roles.ACTIONS)
STAFF, NO_ROLE = CLERK | APPROVER | MANAGER | AUDITOR, frozenset()
# Not even an administrator.
NEVER = None

PUBLIC = {"/", "/favicon.ico", "/health/", "/i18n/setlang/", "/admin/login/"}
AFTER_THE_PASSWORD = {"signin:code", "signin:enrol", "signin:recovery"}
# Any staff member's. They hold nothing of the office, or only what the user may see elsewhere.
OWN = {"admin:index", "admin:search", "admin:password_change", "admin:password_change_done", "admin:jsi18n"}
OWN |= {"api:docs", "api:schema"}

READING = ("changelist", "change", "history", "export_csv", "export_xlsx")
READERS = {"auditentry": AUDITOR, "user": NO_ROLE, "group": NO_ROLE, "token": NO_ROLE}
FIXED, EDITED = {NEVER: "add delete"}, "add delete"
# Each model's other pages. An administrator opens those of every role, and those of none.
PAGES = {
    "officesettings": FIXED,
    "billingsettings": FIXED,
    "auditentry": FIXED,
    "importmapping": FIXED | {CLERK: "remove"},
    "user": {NO_ROLE: "add password_change unlock resetcode signin", NEVER: "delete"},
    "group": {NO_ROLE: EDITED},
    "token": FIXED | {NO_ROLE: "issue revoke"},
    **{name: {MANAGER: EDITED} for name in ("taxrate", "holiday", "fuelconstants")},
    "fuelprice": {CLERK | MANAGER: f"{EDITED} import_fuel_prices template_fuel_prices"},
    "priceindex": {CLERK | MANAGER: f"{EDITED} import_price_indexes template_price_indexes"},
    "adjustment": {CLERK | MANAGER: f"{EDITED} import_adjustments template_adjustments"},
    "subsidy": {CLERK | MANAGER: f"{EDITED} import_subsidies template_subsidies", STAFF: "both_months"},
    "supplypoint": {CLERK: EDITED, STAFF: "postal_code"},
    "visit": FIXED | {CLERK: "finish rebook call_off cancel_move", STAFF: "day sheet"},
    **{name: {CLERK: EDITED} for name in ("readingdate", "suspension", "agreedfigure", "inspection")},
    "supplier": {MANAGER: f"{EDITED} import_suppliers template_suppliers company general_tariff", STAFF: "test_slips"},
    "tariff": {
        MANAGER: f"{EDITED} new_version examples import_version",
        STAFF: "price_notice price_table",
        CLERK: "first_bill",
    },
    "tariffversion": FIXED
    | {MANAGER: "publish publish_first edit copy discard import_version", STAFF: "differences export impact"},
    "customer": {
        CLERK: f"{EDITED} receipts bill_together ask_refund consents rename address",
        APPROVER: "refund order_stop",
        CLERK | APPROVER: "promise welfare instalments lift_hold note",
        STAFF: "find statement",
    },
    "contract": {
        CLERK: f"{EDITED} succeed backdate options undo_ending import_contracts template_contracts "
        "notice activate_mandate end_mandate payment_method move move_in book_opening",
        CLERK | APPROVER: "activate change_terms end",
        STAFF: "load renewals simulate banks",
    },
    "note": FIXED | {CLERK | APPROVER: "done"},
    "billinggroup": FIXED | {CLERK: "sites", APPROVER: "approve"},
    "concession": FIXED | {CLERK | APPROVER: "approve reject", STAFF: "request"},
    "contractyear": FIXED | {CLERK | APPROVER: "correct"},
    "meter": {CLERK: f"{EDITED} exchange book_exchange book_exchanges import_meters template_meters", STAFF: "seals"},
    "reading": {CLERK: f"{EDITED} round estimate import_readings template_readings", STAFF: "rounds"},
    "route": {CLERK: f"{EDITED} order", STAFF: "month paper file slips"},
    "phoneentry": FIXED | {CLERK: "accept estimate again discard"},
    "loadvalue": {CLERK: "delete import_load_data template_load_data", NEVER: "add"},
    "curtailment": {CLERK: f"{EDITED} import_curtailments template_curtailments"},
    "oldbill": FIXED | {CLERK | APPROVER: "import_history template_history", CLERK: "remove", STAFF: "missing"},
    "run": FIXED | {CLERK | APPROVER: "start"},
    "charge": FIXED
    | {
        APPROVER: "approve approve_many release reject reopen",
        CLERK | APPROVER: "agree lower redraft one_off edit withdraw",
        STAFF: "preview changes",
    },
    "item": FIXED | {CLERK: "new import_items template_items", MANAGER: "fee", CLERK | MANAGER: "edit end remove"},
    "correction": FIXED | {APPROVER: "approve", CLERK | APPROVER: "new reject"},
    "invoice": FIXED
    | {
        CLERK: "copy bank_fee",
        APPROVER: "write_off",
        CLERK | APPROVER: "correct_particulars correct_many",
        STAFF: "pdf e_invoice workbook messages changes",
    },
    "invoicemessage": {CLERK: EDITED},
    "delivery": FIXED | {CLERK: "resend post render resume resend_failed render_failed"},
    "printbatch": FIXED | {CLERK: "make posted run_posted", STAFF: "pdf run run_zip"},
    "contractnotice": FIXED | {CLERK: "send retry again drop send_many drop_many", STAFF: "pdf"},
    "noticetext": {MANAGER: EDITED},
    "surcharge": FIXED | {APPROVER: "waive"},
    "openingbalance": FIXED
    | {CLERK | APPROVER: "import_balances template_balances approve correct", CLERK: "bank_fee", APPROVER: "write_off"},
    "risk": FIXED,
    "unbilledgas": FIXED | {CLERK | APPROVER: "bill write_off refresh"},
    "gassettlement": FIXED | {APPROVER: "approve", CLERK | APPROVER: "reject"},
    "ledgerentry": FIXED
    | {
        CLERK: "pay receipt import_payments template_payments",
        APPROVER: "reverse close_month",
        STAFF: "month_end month_end_excel journal figures figures_excel",
    },
    "receipt": FIXED | {STAFF: "pdf"},
    "openitem": FIXED | {STAFF: "overdue", CLERK: "slips"},
    "debitrequest": FIXED | {CLERK: "make result file withdraw", STAFF: "left_out"},
    "collector": {MANAGER: f"{EDITED} import_collectors template_collectors"},
    "debititem": FIXED | {STAFF: "failed"},
    "transfer": FIXED | {CLERK: "load load_statement match set_aside requeue", STAFF: "queue"},
    "storepayment": FIXED | {CLERK: "load check"},
    "remittance": FIXED | {CLERK: "reconcile tie undo"},
    "statementlayout": FIXED,
    "payername": FIXED | {CLERK: "forget"},
    "cardlist": FIXED | {CLERK: "make result file withdraw"},
    "carditem": FIXED,
    "reminder": FIXED | {CLERK | APPROVER: "release release_many redraft drop", STAFF: "pdf print"},
    "stop": FIXED | {CLERK: "book_resuming", CLERK | APPROVER: "stopped resumed call_off", STAFF: "arrears visits"},
    "refundrequest": FIXED | {APPROVER: "grant", CLERK | APPROVER: "refuse", CLERK: "paid", STAFF: "to_pay"},
    "collectionsettings": FIXED,
    "comparison": FIXED
    | {
        CLERK | APPROVER | MANAGER: "import_compare template_compare again discard",
        APPROVER: "start go_live release",
        STAFF: "overview sign_off",
    },
    "difference": FIXED,
}

_ROUND = {"supplier": "hngas", "day": 10, "month": "2025-07"}
# What a page needs in order to show something.
QUERIES = {
    "admin:search": {"s": "k~"},
    "admin:autocomplete": {"app_label": "contracts", "model_name": "contract", "field_name": "customer"},
    "admin:contracts_customer_find": {"words": "k~"},
    "admin:payments_remittance_reconcile": {"supplier": "hngas", "day": "2025-06-20"},
    **{f"admin:contracts_route_{page}": {"month": "2025-06"} for page in ("month", "paper", "file", "slips")},
    "admin:contracts_reading_round": _ROUND,
    "admin:contracts_reading_estimate": _ROUND,
    **{
        f"admin:payments_ledgerentry_{page}": {"month": "2025-05", "supplier": "hngas"}
        for page in ("month_end", "month_end_excel", "journal", "close_month", "figures", "figures_excel")
    },
}
OF_AN_APPLICATION = {"admin:contracts_contract_activate", "admin:contracts_contract_delete"}
OF_A_DEBTOR = {"admin:contracts_customer_promise", "admin:contracts_customer_instalments"}


class Route(NamedTuple):
    name: str
    url: str
    # For the pages of a model's admin.
    model: type | None = None
    page: str = ""

    @property
    def roles(self):
        model = self.model._meta.model_name
        if self.page in READING:
            return READERS.get(model, STAFF)
        found = [who for who, pages in PAGES.get(model, {}).items() if self.page in pages.split()]
        assert len(found) == 1, f"Say in tests/access/routes.py who may open {self.name}."
        return found[0]


def _walk(patterns, regex="", namespace=""):
    for each in patterns:
        whole = regex + each.pattern.regex.pattern.removeprefix("^")
        if isinstance(each, URLResolver):
            yield from _walk(each.url_patterns, whole, f"{each.namespace}:" if each.namespace else namespace)
        else:
            yield whole, namespace + each.name if each.name else ""


def record_of(stocked, model):
    record = stocked.records.get(model) or model._default_manager.order_by("pk").first()
    assert record, f"Add a {model.__name__} to tests/access/stocked.py."
    return record


def all_routes(stocked):
    """Each with an address that names a real record."""
    models = {f"admin/{model._meta.app_label}/{model._meta.model_name}": model for model in admin.site._registry}
    known = {"app_label": "contracts", "month": "2025-06", "url": "unknown/"}
    known["content_type_id"] = ContentType.objects.get_for_model(Customer).pk
    for regex, name in _walk(get_resolver().url_patterns):
        ((template, parameters),) = normalize(regex)
        model = models.get("/".join(template.split("/")[:3]))
        record = stocked.application if name in OF_AN_APPLICATION else record_of(stocked, model or Customer)
        if name in OF_A_DEBTOR:
            record = OpenItem.objects.filter(remaining__gt=0).earliest("pk").customer
        url = "/" + template % {each: known.get(each, record.pk) for each in parameters}
        url += f"?{urlencode(QUERIES[name])}" if name in QUERIES else ""
        if model and name:
            yield Route(name, url, model, name.removeprefix(f"admin:{model._meta.app_label}_").partition("_")[2])
        else:
            yield Route(name, url)
