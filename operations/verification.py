"""Everything that `verify` checks."""

from collections.abc import Iterator

from django.utils.translation import gettext as _

from billing import verification as billing
from office.db import guards
from office.db.snapshots import snapshot
from payments import verification as payments

CHECKS = (
    billing.check_charges,
    billing.check_invoices,
    billing.check_items,
    billing.check_numbers,
    payments.check_ledger,
    payments.check_openings,
    payments.check_closed_months,
    billing.check_files,
    payments.check_receipts,
    payments.check_letters,
)


def differences() -> Iterator[str]:
    for name in guards.missing():
        yield _("The database guard %(name)s is missing. Run `kenshin init`.") % {"name": name}
    with snapshot():
        for check in CHECKS:
            yield from check()
