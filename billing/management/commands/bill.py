from typing import Any

from billing.charges.surcharges import draft_own_bills
from billing.management.run_command import DraftCommand
from billing.models import Run


class Command(DraftCommand):
    help = "Draft a usage month's gas charges."
    kind = Run.Kind.GAS

    def handle(self, *args: Any, **options: Any) -> None:
        draft_own_bills()
        super().handle(*args, **options)
