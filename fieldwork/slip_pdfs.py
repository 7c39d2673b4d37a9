"""A route's reading slips as PDFs."""

from collections.abc import Sequence
from datetime import date

from django.template.loader import render_to_string
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from billing.documents.pdf import fonts
from billing.documents.pdf.merging import merge
from billing.documents.pdf.render import render_html
from contracts.models import Contract, Route
from fieldwork.route_lines import RouteLine
from fieldwork.slips import TRIAL, Slip, Slips
from office import audit
from office.access import Actor, require
from office.batches import batched
from office.errors import Refused
from tariffs.engine.periods import Month

ACROSS_A4 = 3
# As many as a web request renders in good time.
SLIPS_A_FILE = 60
# What print has always put for a character that it lacks. One rare name must not stop a whole route.
GETA = "〓"


def contracts_read(lines: Sequence[RouteLine]) -> list[Contract]:
    """Those with a reading or an estimate for every meter, in walking order."""
    unread = {line.contract for line in lines if not line.reading}
    return list(dict.fromkeys(line.contract for line in lines if line.contract not in unread))


def slips_pdf(
    route: Route, contracts: Sequence[Contract], month: Month, *, roll: bool = False, today: date, actor: Actor
) -> bytes:
    """Three slips across A4, or with `roll` one on each 58 mm page."""
    require(actor, "billing.view_charge")
    if not (slips := Slips(contracts, month, today).read()):
        raise Refused(_("No site of this route has been read in that month."))
    pdf = merge(_render(some, roll) for some in batched(slips, SLIPS_A_FILE))
    audit.record(actor, gettext_noop("Printed reading slips"), route, month=month, count=len(slips))
    return pdf


def _render(slips: list[Slip], roll: bool) -> bytes:
    html = render_to_string("fieldwork/slips.html", {"pages": batched(slips, 1 if roll else ACROSS_A4)})
    css = render_to_string("fieldwork/slips.css", {"families": list(fonts.installed()), "roll": roll})
    # Each slip of a trial says so itself. The stamp would also cover those of other suppliers.
    trial = all(slip.mark == TRIAL for slip in slips)
    return render_html(html.translate(dict.fromkeys(map(ord, fonts.unprintable(html)), GETA)), css, trial=trial)
