"""Direct debit (預金口座振替): the request, and the result that the bank returns in the same layout."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date

from django.db.models import IntegerChoices
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from payments.formats.accounts import BRANCH_FIELDS, NUMBER_FIELDS, Account, account_values, read_account
from payments.formats.records import FILE_FIELDS, Field, Format, Record, Writer, totals
from payments.formats.registry import FileFormat, Job

FORMAT = Format(
    title=gettext_lazy("direct debit file"),
    file_type="91",
    length=120,
    header={
        **FILE_FIELDS,
        "consignor_code": Field("N", 10, gettext_lazy("consignor code")),
        "consignor_name": Field("C", 40, gettext_lazy("consignor name")),
        "month_day": Field("N", 4, gettext_lazy("debit date")),
        **BRANCH_FIELDS,
        **NUMBER_FIELDS,
    },
    data={
        **BRANCH_FIELDS,
        "filler": Field("X", 4, "", optional=True),
        **NUMBER_FIELDS,
        "holder": Field("C", 30, gettext_lazy("account holder")),
        "amount": Field("N", 10, gettext_lazy("amount")),
        "new_code": Field("N", 1, gettext_lazy("new code"), optional=True),
        "reference": Field("N", 20, gettext_lazy("customer reference")),
        "result": Field("N", 1, gettext_lazy("result code")),
    },
    trailer={
        "total_count": Field("N", 6, gettext_lazy("total count")),
        "total_amount": Field("N", 12, gettext_lazy("total amount")),
        "collected_count": Field("N", 6, gettext_lazy("collected count"), optional=True),
        "collected_amount": Field("N", 12, gettext_lazy("collected amount"), optional=True),
        "failed_count": Field("N", 6, gettext_lazy("failed count"), optional=True),
        "failed_amount": Field("N", 12, gettext_lazy("failed amount"), optional=True),
    },
)
_NO_OUTCOMES = totals("collected", ()) | totals("failed", ())


class Result(IntegerChoices):
    COLLECTED = 0, gettext_lazy("Collected")
    NO_FUNDS = 1, gettext_lazy("Not enough funds")
    NO_ACCOUNT = 2, gettext_lazy("No such account")
    STOPPED_BY_HOLDER = 3, gettext_lazy("Stopped by the account holder")
    NO_MANDATE = 4, gettext_lazy("No debit mandate")
    STOPPED_BY_US = 8, gettext_lazy("Stopped by us")
    OTHER = 9, gettext_lazy("Failed for another reason")


class NewCode(IntegerChoices):
    OTHER = 0, gettext_lazy("Debited before")
    FIRST = 1, gettext_lazy("First debit")
    CHANGED = 2, gettext_lazy("Account changed")


@dataclass(frozen=True, kw_only=True)
class Debit:
    account: Account
    holder: str
    amount: int
    reference: str  # up to 20 digits; it comes back with leading zeros
    new_code: NewCode = NewCode.OTHER
    result: Result | None = None  # None until the bank has answered
    record: int = field(default=0, compare=False)  # its number in the file that was read

    @property
    def collected(self) -> bool:
        return self.result == Result.COLLECTED


@dataclass(frozen=True, kw_only=True)
class DebitGroup:
    """The debits of one day into one account."""

    consignor_code: str
    consignor_name: str
    month_day: str  # MMDD: the file has no year
    account: Account
    debits: tuple[Debit, ...]
    record: int = field(default=0, compare=False)


def write_request(groups: Iterable[DebitGroup], *, crlf: bool = True) -> bytes:
    return _write(groups, answered=False, crlf=crlf)


def write_result(groups: Iterable[DebitGroup], *, crlf: bool = True) -> bytes:
    """What a bank would return. Every debit needs its result."""
    return _write(groups, answered=True, crlf=crlf)


def read_result(content: bytes) -> list[DebitGroup]:
    return [_read_group(*records) for records in FORMAT.read(content)]


def _write(groups: Iterable[DebitGroup], *, answered: bool, crlf: bool) -> bytes:
    writer = Writer(FORMAT)
    for group in groups:
        if not _is_month_day(group.month_day):
            raise writer.fault(FORMAT.header["month_day"], _no_such_day(group.month_day))
        writer.header(
            {
                "consignor_code": group.consignor_code,
                "consignor_name": group.consignor_name,
                "month_day": group.month_day,
                **account_values(group.account),
            }
        )
        for debit in group.debits:
            _write_debit(writer, debit, answered=answered)
        if not group.debits:
            raise writer.fault(FORMAT.trailer["total_count"], _("there is nothing to debit."))
        outcomes = _outcomes(group.debits) if answered else _NO_OUTCOMES
        writer.trailer(totals("total", (debit.amount for debit in group.debits)) | outcomes)
    return writer.finish(crlf=crlf)


def _write_debit(writer: Writer, debit: Debit, *, answered: bool) -> None:
    if debit.amount < 1:
        raise writer.fault(FORMAT.data["amount"], _("the amount must be at least 1 yen."))
    result = debit.result if answered else 0
    writer.data(
        {
            **account_values(debit.account),
            "filler": "",
            "holder": debit.holder,
            "amount": debit.amount,
            "new_code": debit.new_code,
            "reference": debit.reference,
            "result": "" if result is None else result,
        }
    )


def _read_group(header: Record, data: list[Record], trailer: Record) -> DebitGroup:
    if not _is_month_day(month_day := header.digits("month_day")):
        raise header.fault("month_day", _no_such_day(month_day))
    group = DebitGroup(
        consignor_code=header.digits("consignor_code"),
        consignor_name=header.text("consignor_name"),
        month_day=month_day,
        account=read_account(header),
        debits=tuple(map(_read_debit, data)),
        record=header.number,
    )
    # A request carries result 0 throughout, so it would read as all paid.
    if data and not any(map(trailer.integer, _NO_OUTCOMES)):
        cause = _("nothing is counted as collected or failed, so this is a request. Load the bank's result file.")
        raise trailer.fault("collected_count", cause)
    for name, found in (totals("total", (debit.amount for debit in group.debits)) | _outcomes(group.debits)).items():
        trailer.check_total(name, found)
    return group


def _read_debit(record: Record) -> Debit:
    for name, codes in (("new_code", NewCode.values), ("result", Result.values)):
        if (code := record.integer(name)) not in codes:
            raise record.fault(name, _("%(code)s is not a known code. Ask the bank what it means.") % {"code": code})
    return Debit(
        account=read_account(record),
        holder=record.text("holder"),
        amount=record.integer("amount"),
        reference=record.digits("reference"),
        new_code=NewCode(record.integer("new_code")),
        result=Result(record.integer("result")),
        record=record.number,
    )


def _outcomes(debits: Sequence[Debit]) -> dict[str, int]:
    collected = totals("collected", (debit.amount for debit in debits if debit.collected))
    return collected | totals("failed", (debit.amount for debit in debits if not debit.collected))


def _is_month_day(text: str) -> bool:
    try:
        # A leap year, so that 0229 passes.
        return f"{date.fromisoformat(f'2000{text}'):%m%d}" == text
    except ValueError:
        return False


def _no_such_day(text: str) -> str:
    return _("“%(value)s” is not a month and a day, like 0427.") % {"value": text}


FORMATS = (FileFormat(job=Job.DEBITS, code="zengin", label="全銀", read=read_result, write=write_request),)
