from billing.admin import (  # noqa: F401
    charges,
    corrections,
    deliveries,
    ending,
    extensions,
    forecasts,
    invoices,
    notices,
    print_batches,
    runs,
    surcharges,
)
