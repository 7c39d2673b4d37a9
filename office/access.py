"""Who is acting, and whether they may."""

from copy import copy

from django.contrib.auth.models import Permission, User
from django.core.exceptions import PermissionDenied
from django.utils.translation import gettext as _

from office.errors import Refused

# None means the scheduler or the command line, which need no permission.
Actor = User | None


def require(actor: Actor, *permissions: str) -> None:
    for permission in permissions:
        if actor is not None and not actor.has_perm(permission):
            app_label, codename = permission.split(".")
            name = Permission.objects.get(content_type__app_label=app_label, codename=codename).name
            raise PermissionDenied(
                _("%(user)s lacks the permission “%(permission)s”.") % {"user": actor, "permission": _(name)}
            )


def granted(actor: User, *permissions: str) -> User:
    """The same person with just these permissions, for the steps of an action that has made its own check."""
    vars(user := copy(actor))["has_perm"] = lambda permission, obj=None: permission in permissions
    return user


def require_reason(reason: str) -> str:
    if not reason.strip():
        raise Refused(_("A reason is needed."))
    return reason.strip()
