"""Issuing invoices, and correcting them."""
