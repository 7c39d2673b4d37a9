"""The pages for getting paid."""

from payments.admin import debits, ledger, proofs, receivables, reminders, settings, statements, transfers  # noqa: F401
