"""Correcting issued invoices."""
