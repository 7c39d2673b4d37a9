"""The roles, as Django groups. `init` resets what they may do; make another group for anything else."""

from django.contrib.auth.models import Group, Permission
from django.db import transaction
from django.utils.translation import gettext_noop

CLERK, APPROVER = gettext_noop("clerk"), gettext_noop("approver")
TARIFF_MANAGER, AUDITOR = gettext_noop("tariff manager"), gettext_noop("auditor")
# Not among the office's roles in ACTIONS, which may all view every customer. It has only the phone.
READER, READ_METERS = gettext_noop("meter reader"), "fieldwork.read_meters"
IN_THE_FIELD = ("read_meters", "finish_own_visit")
APPS = ("office", "tariffs", "contracts", "billing", "payments", "fieldwork", "switching", "frontdesk")
EDIT = ("add", "change", "delete")
MONTHLY_PRICES = ("fuelprice", "priceindex", "adjustment", "subsidy")
DRAFTING = ("add_run", "add_charge", "lower_charge", "add_correction", "correct_particulars")
COLLECTING = ("add_ledgerentry", "add_receipt", "add_debitrequest", "change_transfer", "view_bank_account")
STORES = ("change_storepayment", "add_remittance")
CHASING = ("add_promise", "add_welfaremark", "add_instalmentplan", "change_stop")
REFUNDING = ("add_refundrequest", "change_refundrequest")
STATEMENTS_AND_CARDS = ("change_statementlayout", "add_cardlist")
OPENING = ("add_openingbalance", "change_openingbalance")
# View permissions that not every role has.
PRIVATE = ("view_auditentry", "view_bank_account")

# Each role's permissions, besides the viewing and editing that `_grants` gives.
ACTIONS = {
    CLERK: (
        *DRAFTING,
        *COLLECTING,
        *STORES,
        *CHASING,
        *REFUNDING,
        *STATEMENTS_AND_CARDS,
        *OPENING,
        "change_delivery",
        "change_contractnotice",
        "change_reminder",
        "change_phoneentry",
        "confirm_concession",
        "add_visit",
        "change_visit",
        "add_comparison",
    ),
    APPROVER: (
        *DRAFTING,
        "approve_charge",
        "approve_concession",
        "override_eligibility",
        "adjust_ledger",
        "add_closedmonth",
        *OPENING,
        "add_oldbill",
        "change_oldbill",
        "change_reminder",
        *CHASING,
        "add_stop",
        "add_note",
        "change_note",
        "add_comparison",
        "run_trial",
    ),
    TARIFF_MANAGER: ("publish_tariffversion", "set_fee", "add_comparison"),
    AUDITOR: ("view_auditentry",),
}


def _grants(role: str, permission: Permission) -> bool:
    app, model = permission.content_type.app_label, permission.content_type.model
    verb = permission.codename.split("_")[0]
    if model.startswith("historical"):
        return False
    if permission.codename in ACTIONS[role] or (verb == "view" and permission.codename not in PRIVATE):
        return True
    edits = {
        CLERK: app == "contracts" or model in (*MONTHLY_PRICES, "item", "invoicemessage"),
        # A collector names the account that money goes to, so it is kept by those who keep the supplier's own.
        TARIFF_MANAGER: app == "tariffs" or model in ("collector", "noticetext"),
    }
    return verb in EDIT and edits.get(role, False)


@transaction.atomic
def install_roles() -> None:
    permissions = Permission.objects.filter(content_type__app_label__in=APPS).select_related("content_type")
    for role in ACTIONS:
        Group.objects.get_or_create(name=role)[0].permissions.set(each for each in permissions if _grants(role, each))
    Group.objects.get_or_create(name=READER)[0].permissions.set(permissions.filter(codename__in=IN_THE_FIELD))
