"""The admin of customers, contracts, meters and readings."""

from contracts.admin import contracts, customers, events, meters, readings

__all__ = ["contracts", "customers", "events", "meters", "readings"]
