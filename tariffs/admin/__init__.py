"""The pages for suppliers, tariffs and prices."""

from tariffs.admin import calendars, prices, suppliers, tariffs, versions  # noqa: F401
