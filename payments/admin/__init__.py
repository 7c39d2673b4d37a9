"""The pages for getting paid."""

from payments.admin import collectors, debits, ledger, receivables, reminders, settings, statements, transfers  # noqa: F401
