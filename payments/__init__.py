"""Receivables: the ledger, payments, bank files, reminders and the journal."""
