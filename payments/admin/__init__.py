"""The pages for getting paid."""

from payments.admin import (  # noqa: F401
    arrears,
    bank_fees,
    cards,
    collectors,
    debits,
    holds,
    ledger,
    openings,
    payer_names,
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
