from api.admin import tokens  # noqa: F401
