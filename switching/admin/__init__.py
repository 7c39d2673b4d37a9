"""The pages for changing systems."""

from switching.admin import comparisons  # noqa: F401
