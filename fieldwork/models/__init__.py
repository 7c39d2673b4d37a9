from fieldwork.models.entries import PhoneEntry
from fieldwork.models.visits import Visit

__all__ = ["PhoneEntry", "Visit"]
