"""Taking a debt along the path of arrears."""

from unittest.mock import patch

from payments import stops
from payments.models import Reminder
from payments.reminders import draft_reminders, release_reminder
from tests.contracts.making import day

# For the default invoice of `making.bill`: the days of its three letters, and the first on which it may be stopped.
LETTER_DAYS, STOP_DAY = ("2025-07-01", "2025-07-22", "2025-08-01"), "2025-08-07"
ACCOUNT = {"bank_code": "0005", "branch_code": "002", "account_type": "1", "account_no": "7654321"}
ACCOUNT |= {"account_name": "ミホン タロウ"}


def drafts(on):
    draft_reminders(day(on))
    return list(Reminder.objects.filter(state="draft").order_by("id").values_list("kind", "total"))


def send_letters(*days):
    """Releases whatever is due on each day. Laying the letters out is slow, and tested elsewhere."""
    sent = []
    with patch("payments.reminders.render_sheet", return_value=b"%PDF"):
        for on in days or LETTER_DAYS:
            drafts(on)
            sent += [release_reminder(e, actor=None, today=day(on)) for e in Reminder.objects.filter(state="draft")]
    return sent


def order(owner, approver, on=STOP_DAY):
    return stops.order_stops([owner], day(on), actor=approver, today=day(on))[0]


def lists(on=STOP_DAY):
    """The day's lists that are not empty, with each visit's cause."""
    found = stops.visits(day(on))._asdict()
    return {name: [each.cause for each in checks] for name, checks in found.items() if checks}
