from billing.admin import (  # noqa: F401
    charges,
    corrections,
    deliveries,
    ending,
    extensions,
    forecasts,
    gas_settlements,
    invoice_messages,
    invoices,
    notices,
    print_batches,
    runs,
    settings,
    surcharges,
    unbilled,
)
from billing.price_tools import admin as price_tools  # noqa: F401
