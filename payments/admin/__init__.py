"""The pages for getting paid."""

from payments.admin import debits, ledger, receivables, reminders, settings, statements, transfers  # noqa: F401

# isort: split
from payments.admin import bank_fees, cards, payer_names  # noqa: F401
