"""What the old system billed. It is loaded from files, so the API only reads it."""

from api.fields import text_of
from api.filtering import Filters, by_code, by_day, by_id
from api.serializing import Record
from api.viewing import Records
from contracts.models import OldBill


class OldBillSerializer(Record):
    contract_number = text_of("contract.number")

    class Meta:
        model = OldBill
        fields = read_only_fields = (
            *("id", "contract", "contract_number", "kind", "start", "end", "usage", "reading"),
            *("unit_price", "amount", "max_hourly", "daytime", "invoice_no"),
        )
        extra_kwargs = {"kind": {"help_text": "`gas`, or a charge's kind of compensation."}}


class OldBillFilters(Filters):
    contract, contract_number, kind = by_id(), by_code("contract__number"), by_code()
    end_from, end_to = by_day("end", "gte"), by_day("end", "lte")


class OldBills(Records):
    queryset = OldBill.objects.select_related("contract")
    serializer_class, filterset_class = OldBillSerializer, OldBillFilters
