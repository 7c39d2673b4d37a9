"""The pages for getting paid."""

from payments.admin import (  # noqa: F401
    arrears,
    debits,
    holds,
    ledger,
    receivables,
    refunds,
    reminders,
    settings,
    statements,
    stops,
    transfers,
)
