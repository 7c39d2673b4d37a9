"""Detects what an admin request saves or deletes, whichever business function does it, for the hooks in `hooks`."""

from collections.abc import Callable, Iterable
from typing import Any

from django.db.models import Model
from django.db.models.signals import post_delete, post_save, pre_save
from django.http import HttpRequest
from simple_history.models import HistoricalRecords

ChangeReceiver = Callable[[HttpRequest, Any, Any], None]


def admin_request() -> HttpRequest | None:
    """The request that this thread is serving, if it is the admin's. The history middleware keeps it."""
    request = getattr(HistoricalRecords.context, "request", None)
    match = getattr(request, "resolver_match", None)
    return request if match and match.app_name == "admin" else None


def report_changes(model: type[Model], receivers: Iterable[ChangeReceiver]) -> None:
    def report(before: Model | None, after: Model | None) -> None:
        if request := admin_request():
            for receiver in receivers:
                receiver(request, before, after)

    def saving(instance: Model, **kwargs: Any) -> None:
        if instance.pk and admin_request():
            vars(instance)["_before_save"] = model._base_manager.filter(pk=instance.pk).first()

    def saved(instance: Model, **kwargs: Any) -> None:
        report(vars(instance).pop("_before_save", None), instance)

    def deleted(instance: Model, **kwargs: Any) -> None:
        report(instance, None)

    for signal, handler in ((pre_save, saving), (post_save, saved), (post_delete, deleted)):
        signal.connect(handler, model, weak=False)
