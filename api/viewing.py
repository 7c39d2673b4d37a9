"""Base viewsets."""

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
    # By action. Any one of the permissions is enough, and an action that is not listed fails.
    permissions: ClassVar[dict[str, tuple[str, ...]]] = {}
    # By action: the serializer for its query string. Lists use their filters instead.
    queries: ClassVar[dict[str, type[serializers.Serializer]]] = {}

    def permissions_for(self, action: str) -> tuple[str, ...]:
        return self.permissions[action]

    @property
    def actor(self) -> Any:
        return self.request.user

    def initial(self, request: Request, *args: Any, **kwargs: Any) -> None:
        if request.method == "OPTIONS":
            self.action = ""  # DRF sets it to "metadata", but the schema describes the routes instead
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
    """Read-only list and detail routes for a model, under that model's permissions."""

    queryset: Any
    # For a single record, where it has fields that are too slow to include in a list.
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
        """Responds with the record, freshly read from the database."""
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
        data = request.data  # read before locking, so that a slow client cannot hold the locks
        with transaction.atomic():
            # Lock the sites and then the record before reading it, or concurrent PATCHes would overwrite each other.
            stored = self.queryset.model.objects.filter(pk=pk).order_by()
            if self.sites:
                lock_sites(filter(None, stored.values_list(self.sites, flat=True)))
            list(stored.select_for_update(no_key=True).values_list("pk"))
            return self._edit(self.get_serializer(self.get_object(), data=data, partial=True), status.HTTP_200_OK)

    def _edit(self, serializer: Any, status: int) -> Response:
        serializer.is_valid(raise_exception=True)
        self.save(serializer)
        return self.show(serializer.edited, status)
