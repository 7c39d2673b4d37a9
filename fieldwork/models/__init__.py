from fieldwork.models.visits import Visit

__all__ = ["Visit"]
