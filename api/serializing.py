"""Base serializers."""

import copy
from collections.abc import Mapping
from typing import Any

from django.core.exceptions import NON_FIELD_ERRORS
from django.core.exceptions import ValidationError as ModelError
from django.db import models
from django.utils.translation import gettext as _
from rest_framework import serializers
from rest_framework.settings import api_settings

from api.fields import DayField, MonthField, Reference, UsageField, reason_field
from office.db import usage_field
from office.fields import concealed
from tariffs import fields as tariff_fields

SEES_ACCOUNTS = "contracts.view_bank_account"


class Input(serializers.Serializer):
    """Rejects unknown and read-only fields, so that a misspelt field is not silently ignored."""

    def to_internal_value(self, data: Any) -> Any:
        faults: dict[str, Any] = {}
        for name in data if isinstance(data, Mapping) else ():
            if name not in self.fields:
                faults[name] = [_("There is no such field.")]
            elif self.fields[name].read_only:
                faults[name] = [_("This field cannot be set.")]
        try:
            values = super().to_internal_value(data)
        except serializers.ValidationError as error:
            faults |= serializers.as_serializer_error(error)
        if faults:
            raise serializers.ValidationError(faults)
        return values


class ReasonSerializer(Input):
    reason = reason_field()


class Record(serializers.ModelSerializer):
    Meta: Any
    serializer_related_field = Reference
    serializer_field_mapping = {
        **serializers.ModelSerializer.serializer_field_mapping,
        models.DateField: DayField,
        tariff_fields.MonthField: MonthField,
        usage_field.UsageField: UsageField,
    }

    def get_fields(self) -> dict[str, Any]:
        """DRF drops `blank` and `null` from read-only fields. Restoring them keeps the schema correct."""
        fields: dict[str, Any] = super().get_fields()
        for name, field in fields.items():
            if field.read_only and name not in self._declared_fields:
                stored = self.Meta.model._meta.get_field(field.source or name)
                field.allow_null = stored.null
                if isinstance(field, serializers.ChoiceField):
                    field.allow_blank = stored.blank
        return fields

    def to_representation(self, instance: Any) -> dict[str, Any]:
        shown = super().to_representation(instance)
        if "account_no" in shown and not self.caller.has_perm(SEES_ACCOUNTS):
            return {name: concealed(name, value) for name, value in shown.items()}
        return shown

    @property
    def caller(self) -> Any:
        return self.context["request"].user


class EditableRecord(Input, Record):
    """Checked by the model's own `full_clean`, as the admin's forms are. It leaves saving to a business function."""

    # The record with the request's values, once they are valid.
    edited: Any

    def fixed_fields(self) -> tuple[str, ...]:
        """The fields that can no longer be changed on the stored record."""
        return ()

    def build_standard_field(self, field_name: str, model_field: Any) -> Any:
        # Validators are left to `full_clean`, which first converts full-width characters in codes.
        kind, options = super().build_standard_field(field_name, model_field)
        return kind, {name: value for name, value in options.items() if name != "validators"}

    def get_uniqueness_extra_kwargs(self, field_names: Any, declared_fields: Any, extra_kwargs: Any) -> Any:
        return extra_kwargs, {}

    def get_validators(self) -> list[Any]:
        return []

    def to_internal_value(self, data: Any) -> Any:
        if self.instance:
            # A record may be sent back as it was read, with its id and its masked account number.
            shown = self.to_representation(self.instance)
            data = {name: value for name, value in data.items() if name not in shown or shown[name] != value}
            if fixed := [name for name in self.fixed_fields() if name in data]:
                raise serializers.ValidationError({name: [_("This field can no longer change.")] for name in fixed})
        return super().to_internal_value(data)

    def complete(self, record: Any) -> None:
        """Fills in the fields that can be derived from the given ones."""

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        self.edited = record = copy.copy(self.instance) if self.instance else self.Meta.model()
        for field in record._meta.fields:
            if field.name in attrs:
                setattr(record, field.name, attrs[field.name])
        self.complete(record)
        try:
            record.full_clean()
        except ModelError as error:
            faults = error.message_dict
            faults[api_settings.NON_FIELD_ERRORS_KEY] = faults.pop(NON_FIELD_ERRORS, [])
            raise serializers.ValidationError(faults) from error
        return attrs

    def has_changed(self) -> bool:
        names = [field.attname for field in self.edited._meta.fields]
        return not self.instance or any(getattr(self.edited, name) != getattr(self.instance, name) for name in names)
