"""Putting issued invoices right."""
