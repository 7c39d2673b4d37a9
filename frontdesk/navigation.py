"""The admin's look and its menu."""

from functools import cache
from typing import Any

from django.db import connection
from django.db.models import Exists
from django.http import HttpRequest
from django.templatetags.static import static
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from tariffs.engine.text import translatable

# The headings are translated when shown: a lazy text cannot be a key while the settings load.
MENU: dict[str, list[tuple[Any, str, str]]] = {
    translatable("The month"): [
        (_("Reading rounds"), "edit_note", "contracts_reading_rounds"),
        (_("Readings"), "speed", "contracts_reading"),
        (_("Routes"), "route", "contracts_route"),
        (_("Runs"), "play_circle", "billing_run"),
        (_("Charges"), "fact_check", "billing_charge"),
        (_("Invoices"), "receipt_long", "billing_invoice"),
        (_("Deliveries"), "outgoing_mail", "billing_delivery"),
        (_("Print batches"), "print", "billing_printbatch"),
        (_("Corrections"), "difference", "billing_correction"),
        (_("Concessions"), "approval_delegation", "contracts_concession"),
        (_("Unbilled gas"), "gas_meter", "billing_unbilledgas"),
    ],
    translatable("Getting paid"): [
        (_("Direct debits"), "account_balance", "payments_debitrequest"),
        (_("Transfers"), "move_down", "payments_transfer"),
        (_("Store payments"), "storefront", "payments_storepayment"),
        (_("Cards"), "credit_card", "payments_cardlist"),
        (_("Ledger"), "book_2", "payments_ledgerentry"),
        (_("Receipts and certificates"), "receipt", "payments_receipt"),
        (_("Receivables"), "pending_actions", "payments_openitem"),
        (_("Reminders"), "notifications", "payments_reminder"),
        (_("Arrears"), "door_front", "payments_stop_arrears"),
        (_("Refunds"), "currency_exchange", "payments_refundrequest"),
        (_("Late surcharges"), "more_time", "billing_surcharge"),
        (_("Opening balances"), "move_to_inbox", "billing_openingbalance"),
        (_("Month end"), "event_available", "payments_ledgerentry_month_end"),
        (_("Monthly figures"), "bar_chart", "payments_ledgerentry_figures"),
    ],
    translatable("Customers and contracts"): [
        (_("Customers"), "group", "contracts_customer"),
        (_("Contracts"), "contract", "contracts_contract"),
        (_("Visits"), "event", "fieldwork_visit_day"),
        (_("Contract notices"), "mail", "billing_contractnotice"),
        (_("Items"), "add_shopping_cart", "billing_item"),
        (_("Billing groups"), "account_tree", "contracts_billinggroup"),
        (_("Coming renewals"), "autorenew", "contracts_contract_renewals"),
        (_("Contracts at risk"), "trending_down", "billing_risk"),
        (_("Meters"), "gas_meter", "contracts_meter"),
        (_("Supply points"), "home_pin", "contracts_supplypoint"),
        (_("Load data"), "monitoring", "contracts_loadvalue"),
        (_("Curtailments"), "valve", "contracts_curtailment"),
        (_("Billed by the old system"), "manage_history", "contracts_oldbill"),
    ],
    translatable("Tariffs and prices"): [
        (_("Tariffs"), "menu_book", "tariffs_tariff"),
        (_("Fuel prices"), "local_gas_station", "tariffs_fuelprice"),
        (_("Published adjustments"), "tune", "tariffs_adjustment"),
        (_("Subsidies"), "volunteer_activism", "tariffs_subsidy"),
        (_("Notice of unit prices"), "campaign", "tariffs_tariff_price_notice"),
        (_("Fuel-cost constants"), "function", "tariffs_fuelconstants"),
        (_("Tax rates"), "percent", "tariffs_taxrate"),
    ],
    translatable("Office"): [
        (_("Suppliers"), "domain", "tariffs_supplier"),
        (_("Reading calendar"), "calendar_month", "contracts_readingdate"),
        (_("Additional holidays"), "event_busy", "tariffs_holiday"),
        (_("Office settings"), "settings", "office_officesettings"),
        (_("Billing settings"), "flag", "billing_billingsettings"),
        (_("Collection settings"), "payments", "payments_collectionsettings"),
        (_("Changing systems"), "swap_horiz", "switching_comparison_overview"),
        (_("Users"), "badge", "auth_user"),
        (_("API tokens"), "key", "api_token"),
        (_("Audit trail"), "history", "office_auditentry"),
    ],
}
# The rest are folded until they are clicked, so that the daily pages fit on a screen.
ALWAYS_OPEN = "The month"
# Entries whose model has no view permission of its own.
PERMISSIONS = {"billing_billingsettings": "office.view_officesettings"}


def _unused() -> set[str]:
    """The entries for features that this office does not use."""
    names, sql, params = _signs_of_use()
    with connection.cursor() as cursor:
        cursor.execute(sql, params)
        return {name for name, used in zip(names, cursor.fetchone(), strict=True) if not used}


@cache
def _signs_of_use() -> tuple[list[str], str, tuple[Any, ...]]:
    """Every page asks, so it is one query, and is built once."""
    from django.contrib.auth.models import User

    from billing.models import ContractNotice, Invoice, NoticeText, OpeningBalance
    from contracts.models import BillingGroup, Contract, OldBill, Route
    from fieldwork.models import Visit
    from payments.models import CardList, StorePayment
    from switching.models import Comparison
    from tariffs.models import Supplier

    signs: dict[str, Any] = {
        "fieldwork_visit_day": Exists(Visit.objects.all()),
        "contracts_route": Exists(Route.objects.all()),
        "billing_contractnotice": Exists(NoticeText.objects.all()) | Exists(ContractNotice.objects.all()),
        "contracts_billinggroup": Exists(BillingGroup.objects.all()),
        "payments_storepayment": Exists(Supplier.objects.exclude(slip_issuer="")) | Exists(StorePayment.objects.all()),
        # They are loaded before the first invoice, if at all.
        "billing_openingbalance": Exists(OpeningBalance.objects.all()) | ~Exists(Invoice.objects.all()),
        "contracts_oldbill": Exists(OldBill.objects.all()) | ~Exists(Invoice.objects.all()),
        "switching_comparison_overview": Exists(Supplier.objects.exclude(trial_since=None, old_system_until=None))
        | Exists(Comparison.objects.all())
        | ~Exists(Invoice.objects.all()),
        "payments_cardlist": Exists(Contract.objects.with_card_ref()) | Exists(CardList.objects.all()),
    }
    # Any one row will do, and whoever sees the menu is a user.
    return list(signs), *User.objects.values_list(*signs.values())[:1].query.sql_with_params()


def menu(request: HttpRequest) -> list[dict[str, Any]]:
    """An entry is `app_model`, perhaps with `_page`. It is shown to whoever may see that model."""

    groups: list[dict[str, Any]] = []
    unused = _unused()
    for heading, listed in MENU.items():
        items = []
        for title, icon, name in listed:
            app, model, *page = name.split("_")
            if name not in unused and request.user.has_perm(PERMISSIONS.get(name, f"{app}.view_{model}")):
                link = reverse(f"admin:{name}{'' if page else '_changelist'}")
                items.append({"title": title, "icon": icon, "link": link})
        if items:
            groups.append({"title": _(heading), "items": items, "collapsible": heading != ALWAYS_OPEN})
    _mark_current([item for group in groups for item in group["items"]], request.path)
    return [{"items": [{"title": _("Today's work"), "icon": "today", "link": reverse("admin:index")}]}, *groups]


def _mark_current(items: list[dict[str, Any]], path: str) -> None:
    """Only the closest entry: the theme would also highlight a list on each page under it."""
    closest = max((item["link"] for item in items if path.startswith(item["link"])), key=len, default=None)
    for item in items:
        item["active"] = item["link"] == closest


def sample_mark(request: HttpRequest) -> list[str] | None:
    from office.models import OfficeSettings
    from switching.trials import banner

    sample = "見本" if OfficeSettings.load().is_sample else ""
    if trial := banner():
        return [f"{sample} {trial}".strip(), "danger"]
    return [sample, "warning"] if sample else None


_SHADES = {50: (97, 1), 100: (93, 3), 200: (88, 5), 300: (80, 8), 400: (70, 11), 500: (59, 13), 600: (50, 13)}
_SHADES |= {700: (44, 11), 800: (38, 9), 900: (33, 7), 950: (25, 5)}

UNFOLD = {
    "SITE_TITLE": "Kenshin",
    "SITE_HEADER": "Kenshin",
    "SITE_SYMBOL": "gas_meter",
    "SITE_URL": None,
    "SHOW_LANGUAGES": True,
    "DASHBOARD_CALLBACK": "frontdesk.dashboard.page.dashboard",
    "ENVIRONMENT": sample_mark,
    "STYLES": [lambda request: static("office/kenshin.css")],
    "COLORS": {
        "primary": {str(shade): f"oklch({light}% .{chroma:02d} 240)" for shade, (light, chroma) in _SHADES.items()}
    },
    "SIDEBAR": {"show_all_applications": True, "navigation": menu},
}
