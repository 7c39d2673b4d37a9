"""The pages for getting paid."""

from payments.admin import (  # noqa: F401
    debits,
    ledger,
    proofs,
    receivables,
    reminders,
    remittances,
    settings,
    statements,
    store_payments,
    transfers,
)
