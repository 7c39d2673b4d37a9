from billing.management.run_command import DraftCommand
from billing.models import Run


class Command(DraftCommand):
    help = "Draft the compensation that arose in a usage month."
    kind = Run.Kind.SETTLEMENT
