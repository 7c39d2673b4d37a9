"""What every app's admin is built from, and the office's own pages."""

from office.admin import mappings, settings, trail, users  # noqa: F401
