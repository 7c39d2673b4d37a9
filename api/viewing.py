"""The bases of the routes."""

from typing import Any, ClassVar

from django.db import transaction
from django.utils.cache import add_never_cache_headers
from rest_framework import mixins, serializers, status
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.viewsets import GenericViewSet

from api.filtering import check_parameters, list_parameters
from api.paging import ID_PATTERN
from contracts.billing_data import lock_sites
from contracts.records import save_record


class Routes(GenericViewSet):
    http_method_names = ["get", "post", "patch"]
    lookup_value_regex = ID_PATTERN
    filterset_class: Any = None
    # By action. Any one of them will do, and an action that is not listed fails.
    permissions: ClassVar[dict[str, tuple[str, ...]]] = {}
    # By action: what reads its query string. A list has its filters instead.
    queries: ClassVar[dict[str, type[serializers.Serializer]]] = {}

    def permissions_for(self, action: str) -> tuple[str, ...]:
        return self.permissions[action]

    @property
    def actor(self) -> Any:
        return self.request.user

    def initial(self, request: Request, *args: Any, **kwargs: Any) -> None:
        if request.method == "OPTIONS":
            self.action = ""  # the library names one, but the schema describes the routes instead
        super().initial(request, *args, **kwargs)
        if self.action == "list":
            check_parameters(request, list_parameters(self))
        elif self.action:
            check_parameters(request, self.queries[self.action]().fields if self.action in self.queries else ())

    def finalize_response(self, request: Request, response: Response, *args: Any, **kwargs: Any) -> Response:
        add_never_cache_headers(response)
        return super().finalize_response(request, response, *args, **kwargs)

    def read(self, kind: type[serializers.Serializer], data: Any = None) -> dict[str, Any]:
        serializer = kind(data=self.request.data if data is None else data)
        serializer.is_valid(raise_exception=True)
        return serializer.validated_data


class Records(mixins.ListModelMixin, mixins.RetrieveModelMixin, Routes):
    """A model's list and records, under that model's permissions."""

    queryset: Any
    # For a record by itself, where that shows more than a list's row can afford.
    detail_serializer_class: Any = None

    def permissions_for(self, action: str) -> tuple[str, ...]:
        if action in self.permissions:
            return self.permissions[action]
        verb = {"list": "view", "retrieve": "view", "create": "add", "partial_update": "change"}[action]
        opts = self.queryset.model._meta
        return (f"{opts.app_label}.{verb}_{opts.model_name}",)

    def get_serializer_class(self) -> Any:
        return (self.action != "list" and self.detail_serializer_class) or self.serializer_class

    def show(self, record: Any, status: int = status.HTTP_200_OK) -> Response:
        """The record as it is stored now."""
        return Response(self.get_serializer(self.get_queryset().get(pk=record.pk)).data, status=status)


class EditableRecords(Records):
    # The lookup that leads from a record to its supply points.
    sites: ClassVar[str] = ""

    def save(self, serializer: Any) -> None:
        if serializer.has_changed():
            save_record(serializer.edited, actor=self.actor)

    def create(self, request: Request) -> Response:
        return self._edit(self.get_serializer(data=request.data), status.HTTP_201_CREATED)

    def partial_update(self, request: Request, pk: str) -> Response:
        data = request.data  # a slow sender must not hold the locks
        with transaction.atomic():
            # Read under the locks, in their usual order, or two requests for different fields would undo each other.
            stored = self.queryset.model.objects.filter(pk=pk).order_by()
            if self.sites:
                lock_sites(filter(None, stored.values_list(self.sites, flat=True)))
            list(stored.select_for_update(no_key=True).values_list("pk"))
            return self._edit(self.get_serializer(self.get_object(), data=data, partial=True), status.HTTP_200_OK)

    def _edit(self, serializer: Any, status: int) -> Response:
        serializer.is_valid(raise_exception=True)
        self.save(serializer)
        return self.show(serializer.edited, status)
