"""The admin's look and its menu."""

from typing import Any

from django.http import HttpRequest
from django.templatetags.static import static
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from tariffs.engine.text import translatable

# The headings are translated when shown: a lazy text cannot be a key while the settings load.
MENU: dict[str, list[tuple[Any, str, str]]] = {
    translatable("Customers and contracts"): [
        (_("Customers"), "group", "contracts_customer"),
        (_("Contracts"), "contract", "contracts_contract"),
        (_("Readings"), "speed", "contracts_reading"),
        (_("Meters"), "gas_meter", "contracts_meter"),
        (_("Supply points"), "home_pin", "contracts_supplypoint"),
    ],
    translatable("Tariffs and prices"): [
        (_("Tariffs"), "menu_book", "tariffs_tariff"),
        (_("Fuel prices"), "local_gas_station", "tariffs_fuelprice"),
        (_("Published adjustments"), "tune", "tariffs_adjustment"),
        (_("Subsidies"), "volunteer_activism", "tariffs_subsidy"),
    ],
    translatable("Office"): [
        (_("Suppliers"), "domain", "tariffs_supplier"),
        (_("Office settings"), "settings", "office_officesettings"),
        (_("Users"), "badge", "auth_user"),
        (_("Audit trail"), "history", "office_auditentry"),
    ],
}


def menu(request: HttpRequest) -> list[dict[str, Any]]:
    """An entry is `app_model`, perhaps with `_page`. It is shown to whoever may see that model."""

    def entries(listed: list[tuple[Any, str, str]]) -> list[dict[str, Any]]:
        shown = []
        for title, icon, name in listed:
            app, model, *page = name.split("_")
            if request.user.has_perm(f"{app}.view_{model}"):
                shown.append(
                    {"title": title, "icon": icon, "link": reverse(f"admin:{name}{'' if page else '_changelist'}")}
                )
        return shown

    home = {"items": [{"title": _("Today"), "icon": "today", "link": reverse("admin:index")}]}
    return [
        home,
        *({"title": _(title), "items": items} for title, listed in MENU.items() if (items := entries(listed))),
    ]


def sample_mark(request: HttpRequest) -> list[str] | None:
    from office.models import OfficeSettings

    return ["見本", "warning"] if OfficeSettings.load().is_sample else None


_SHADES = {50: (97, 1), 100: (93, 3), 200: (88, 5), 300: (80, 8), 400: (70, 11), 500: (59, 13), 600: (50, 13)}
_SHADES |= {700: (44, 11), 800: (38, 9), 900: (33, 7), 950: (25, 5)}

UNFOLD = {
    "SITE_TITLE": "Kenshin",
    "SITE_HEADER": "Kenshin",
    "SITE_SYMBOL": "gas_meter",
    "SITE_URL": None,
    "SHOW_LANGUAGES": True,
    "ENVIRONMENT": sample_mark,
    "STYLES": [lambda request: static("office/kenshin.css")],
    "COLORS": {
        "primary": {str(shade): f"oklch({light}% .{chroma:02d} 240)" for shade, (light, chroma) in _SHADES.items()}
    },
    "SIDEBAR": {"show_all_applications": True, "navigation": menu},
}
