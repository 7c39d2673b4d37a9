from fieldwork.admin import entries, routes, visits

__all__ = ["entries", "routes", "visits"]
