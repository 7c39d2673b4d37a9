from fieldwork.admin import visits  # noqa: F401
