from typing import Any

from django.urls import path, re_path
from django.utils.translation import gettext as _
from rest_framework.permissions import IsAuthenticated
from rest_framework.routers import SimpleRouter
from rest_framework.views import APIView

from api.docs import SchemaView, docs_page
from api.errors import Failure
from api.resources import (
    arrears,
    balances,
    calculator,
    charges,
    concessions,
    contracts,
    customers,
    debits,
    groups,
    history,
    invoices,
    items,
    me,
    months,
    notes,
    notices,
    openings,
    payments,
    prices,
    proofs,
    readings,
    refunds,
    runs,
    stores,
    tariffs,
    unbilled,
    visits,
)


class NoSuchRoute(APIView):
    permission_classes, schema = [IsAuthenticated], None

    def http_method_not_allowed(self, request: Any, *args: Any, **kwargs: Any) -> Any:
        raise Failure("not_found", _("There is no such route. Every address ends with a slash."))

    options = http_method_not_allowed


router = SimpleRouter()
router.register("suppliers", tariffs.Suppliers, "supplier")
router.register("tariffs", tariffs.Tariffs, "tariff")
router.register("tariff-versions", tariffs.TariffVersions, "tariff-version")
router.register("tax-rates", tariffs.TaxRates, "tax-rate")
router.register("fuel-prices", prices.FuelPrices, "fuel-price")
router.register("price-indexes", prices.PriceIndexes, "price-index")
router.register("adjustments", prices.Adjustments, "adjustment")
router.register("subsidies", prices.Subsidies, "subsidy")
router.register("customers", customers.Customers, "customer")
router.register("routes", customers.ReadingRoutes, "route")
router.register("notes", notes.Notes, "note")
router.register("supply-points", customers.SupplyPoints, "supply-point")
router.register("meters", customers.Meters, "meter")
router.register("contracts", contracts.Contracts, "contract")
router.register("visits", visits.Visits, "visit")
router.register("contract-notices", notices.Notices, "contract-notice")
router.register("items", items.Items, "item")
router.register("billing-groups", groups.BillingGroups, "billing-group")
router.register("concessions", concessions.Concessions, "concession")
router.register("readings", readings.Readings, "reading")
router.register("history", history.OldBills, "old-bill")
router.register("runs", runs.Runs, "run")
router.register("charges", charges.Charges, "charge")
router.register("unbilled-gas", unbilled.UnbilledGasRows, "unbilled-gas")
router.register("gas-settlements", unbilled.GasSettlements, "gas-settlement")
router.register("invoices", invoices.Invoices, "invoice")
router.register("collectors", debits.Collectors, "collector")
router.register("mandates", debits.Mandates, "mandate")
router.register("payments", payments.Payments, "payment")
router.register("receipts", proofs.Receipts, "receipt")
router.register("store-payments", stores.StorePayments, "store-payment")
router.register("remittances", stores.Remittances, "remittance")
router.register("ledger-entries", payments.LedgerEntries, "ledger-entry")
router.register("opening-balances", openings.OpeningBalances, "opening-balance")
router.register("promises", arrears.Promises, "promise")
router.register("stops", arrears.Stops, "stop")
router.register("refund-requests", refunds.RefundRequests, "refund-request")
router.register("balances", balances.Balances, "balance")

app_name = "api"
urlpatterns = [
    path("me/", me.Me.as_view({"get": "describe"}), name="me"),
    *router.urls,
    path(
        "months/<str:month>/approval/",
        months.MonthApproval.as_view({"get": "preview", "post": "approve"}),
        name="month-approval",
    ),
    path("calculator/", calculator.Calculator.as_view({"post": "calculate"}), name="calculator"),
    path("schema/", SchemaView.as_view(), name="schema"),
    path("docs/", docs_page, name="docs"),
    re_path("", NoSuchRoute.as_view()),
]
