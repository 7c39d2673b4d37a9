"""When the last good backup was made, and whether one has failed since."""

from datetime import timedelta
from typing import Any

from django.conf import settings
from django.utils import timezone
from django.utils.translation import gettext as _

from office.admin.blocks import Notice
from office.local_dates import local
from office.models import BackupState

LONGEST_RUN = timedelta(hours=6)
OLD_IF_NIGHTLY, OLD_OTHERWISE = timedelta(hours=36), timedelta(days=8)


def backup_notice(user: Any) -> Notice | None:
    """None for an office that has never made or scheduled one. Its tone is plain while all is well."""
    state, nightly, now = BackupState.objects.first(), settings.KENSHIN_BACKUP_FOLDER, timezone.now()
    if not (state or nightly):
        return None
    state = state or BackupState()
    last = _("No backup has succeeded yet.")
    if state.good_at:
        last = _("Last good backup: %(time)s") % {"time": local(state.good_at)}
    advice = [] if user.is_superuser else [_("Tell your administrator.")]
    if state.failed_at:
        title = _("The latest backup failed (%(time)s)") % {"time": local(state.failed_at)}
        return Notice(title, [last, *(advice or [state.cause])], "bad")
    if state.running_since and now - state.running_since > LONGEST_RUN:
        title = _("The backup that started at %(time)s has not finished") % {"time": local(state.running_since)}
        return Notice(title, [last, *advice], "bad")
    if not state.good_at or now - state.good_at > (OLD_IF_NIGHTLY if nightly else OLD_OTHERWISE):
        return Notice(_("There is no recent backup"), [last, *advice], "warning")
    return Notice("", [last], "plain")
