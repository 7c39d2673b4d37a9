"""Size limits for imported files. Each is above what a supplier with a million meters needs."""

from django.utils.translation import gettext as _

from office.errors import Refused

# A list of a million contracts is about 250 MB as CSV, and 13 months of their readings about 400 MB.
MEGABYTES = 500
ROWS = 20_000_000
# For imports that are checked in memory as a whole, not in batches.
ROWS_AT_ONCE = 2_000_000
LINE_CHARACTERS = 100_000
CELL_CHARACTERS = 1_000
UNPACKED_MEGABYTES = 2_048
# calamine holds the whole rectangle of a sheet, and ends the process if that does not fit in memory.
SHEET_CELLS = 50_000_000


def check_size(size: int) -> None:
    if size > MEGABYTES * 2**20:
        raise Refused(_("The file is larger than %(size)s MB. Split it.") % {"size": MEGABYTES})


def too_many_rows(limit: int) -> Refused:
    return Refused(_("The file has more than %(limit)s rows. Split it.") % {"limit": f"{limit:,}"})
