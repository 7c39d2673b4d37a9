"""Suppliers, tariffs and tax rates. They are changed in the admin, where a revision is previewed and published."""

from api.fields import text_of, user_field
from api.filtering import Filters, by_choice, by_code, by_id
from api.serializing import Record
from api.viewing import Records
from tariffs.models import Supplier, Tariff, TariffVersion, TaxRate


class SupplierSerializer(Record):
    class Meta:
        model = Supplier
        fields = read_only_fields = (
            *("id", "code", "name", "registration_no", "postal_code", "address", "phone"),
            *Supplier.ACCOUNT_FIELDS,
            *("debit_days", "trial_since"),
        )


class SupplierFilters(Filters):
    code = by_code()


class Suppliers(Records):
    queryset = Supplier.objects.all()
    serializer_class, filterset_class = SupplierSerializer, SupplierFilters


class TariffSerializer(Record):
    class Meta:
        model = Tariff
        fields = read_only_fields = ("id", "code", "name", "supplier", "document", "is_general")


class TariffFilters(Filters):
    code, supplier = by_code(), by_id()


class Tariffs(Records):
    queryset = Tariff.objects.all()
    serializer_class, filterset_class = TariffSerializer, TariffFilters


class TariffVersionSerializer(Record):
    tariff_code, published_by = text_of("tariff.code"), user_field("published_by")

    class Meta:
        model = TariffVersion
        fields = ("id", "tariff", "tariff_code", "effective_from", "state", "note", "published_by", "published_at")
        read_only_fields = fields


class TariffVersionDetailSerializer(TariffVersionSerializer):
    class Meta:
        model = TariffVersion
        fields = read_only_fields = (*TariffVersionSerializer.Meta.fields, "definition")
        extra_kwargs = {"definition": {"help_text": "Its prices and rules, with the keys of its YAML file."}}


class TariffVersionFilters(Filters):
    tariff, state = by_id(), by_choice(TariffVersion.State)


class TariffVersions(Records):
    queryset = TariffVersion.objects.select_related("tariff", "published_by")
    serializer_class, detail_serializer_class = TariffVersionSerializer, TariffVersionDetailSerializer
    filterset_class = TariffVersionFilters


class TaxRateSerializer(Record):
    class Meta:
        model = TaxRate
        fields = read_only_fields = ("id", "effective_from", "rate")


class TaxRates(Records):
    queryset = TaxRate.objects.all()
    serializer_class = TaxRateSerializer
