"""The pages for getting paid."""

from payments.admin import (  # noqa: F401
    arrears,
    collectors,
    debits,
    holds,
    ledger,
    proofs,
    receivables,
    refunds,
    reminders,
    remittances,
    settings,
    statements,
    stops,
    store_payments,
    transfers,
)
