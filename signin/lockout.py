"""Too many wrong passwords lock a user name for a while. django-axes does the counting."""

from axes.models import AccessAttempt
from django.conf import settings
from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import Sum
from django.utils import timezone
from django.utils.translation import gettext_noop

from office import audit
from office.access import Actor, require


def locked_names() -> set[str]:
    recent = AccessAttempt.objects.filter(attempt_time__gte=timezone.now() - settings.AXES_COOLOFF_TIME)
    counted = recent.values("username").annotate(failures=Sum("failures_since_start"))
    return {each["username"] or "" for each in counted.filter(failures__gte=settings.AXES_FAILURE_LIMIT)}


@transaction.atomic
def unlock(user: User, *, actor: Actor) -> bool:
    """Returns whether they were locked out."""
    require(actor, "auth.change_user")
    was_locked = user.username in locked_names()
    AccessAttempt.objects.filter(username=user.username).delete()
    if was_locked:
        audit.record(actor, gettext_noop("Unlocked a user"), user)
    return was_locked
