from tariffs.models.prices import Adjustment, FuelConstants, FuelPrice, Holiday, PriceIndex, Subsidy, TaxRate
from tariffs.models.suppliers import Supplier
from tariffs.models.versions import Tariff, TariffVersion

__all__ = [
    "Adjustment",
    "FuelConstants",
    "FuelPrice",
    "Holiday",
    "PriceIndex",
    "Subsidy",
    "Supplier",
    "Tariff",
    "TariffVersion",
    "TaxRate",
]
