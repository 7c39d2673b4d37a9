"""The admin of customers, contracts, meters and readings."""

from contracts.admin import concessions, contracts, customers, events, groups, meters, notes, readings, routes

__all__ = ["concessions", "contracts", "customers", "events", "groups", "meters", "notes", "readings", "routes"]
