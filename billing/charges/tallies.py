"""Labels for the counts that a run reports."""

from collections import Counter

from django.utils.translation import gettext_lazy as _

LABELS = {
    "ready": _("ready to approve"),
    "flagged": _("flagged"),
    "held": _("held"),
    "issued": _("already invoiced"),
    "differs": _("invoiced, but now different"),
    "rejected": _("rejected before"),
    "new": _("new"),
    "changed": _("drafted again"),
    "removed": _("no longer due"),
    "true_ups": _("corrections of estimates drafted"),
    "approved": _("approved"),
    "total": _("yen invoiced"),
    "done_before": _("approved before"),
    "left": _("left for later"),
    "refused": _("refused"),
}


def described(tally: Counter[str]) -> list[tuple[str, int]]:
    return [(str(label), tally[name]) for name, label in LABELS.items() if tally[name]]
