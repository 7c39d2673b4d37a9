"""Direct debit (預金口座振替): the request, and the result that the bank returns in the same layout."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from datetime import date
from itertools import islice
from typing import NamedTuple

from django.db.models import IntegerChoices
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from office.files.content import BLOCK, Content
from payments.formats.accounts import BRANCH_FIELDS, NUMBER_FIELDS, Account, account_values, read_account
from payments.formats.records import DATA, FILE_FIELDS, HEADER, Field, Format, Record, Writer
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
_OUTCOMES = ("collected_count", "collected_amount", "failed_count", "failed_amount")
ANY_BANKS_SYMBOLS = "/,"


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


_CODES = {"new_code": NewCode.values, "result": Result.values}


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


class Summary(NamedTuple):
    """What is known of a group without holding its debits."""

    # With its first debit only.
    group: DebitGroup
    size: int
    total: int


def write_request(groups: Iterable[DebitGroup], *, crlf: bool = True) -> bytes:
    return b"".join(_write(((group, group.debits) for group in groups), answered=False, crlf=crlf))


def write_long_request(group: DebitGroup, debits: Iterable[Debit], *, crlf: bool, symbols: str) -> bytes:
    """As `request_in_parts`, in one piece."""
    return b"".join(_write([(group, debits)], answered=False, crlf=crlf, symbols=symbols))


def request_in_parts(
    group: DebitGroup, debits: Iterable[Debit], *, crlf: bool, symbols: str, part_bytes: int
) -> Iterator[bytes]:
    """One group, whose debits are taken one at a time. The file comes in parts of about `part_bytes`."""
    return _write([(group, debits)], answered=False, crlf=crlf, symbols=symbols, part_bytes=part_bytes)


def write_result(groups: Iterable[DebitGroup], *, crlf: bool = True) -> bytes:
    """What a bank would return. Every debit needs its result."""
    pairs = ((group, group.debits) for group in groups)
    return b"".join(_write(pairs, answered=True, crlf=crlf, symbols=ANY_BANKS_SYMBOLS))


def read_result(content: Content) -> list[DebitGroup]:
    summaries, debits = check_result(content), debits_in(content)
    return [replace(each.group, debits=tuple(islice(debits, each.size))) for each in summaries]


def check_result(content: Content) -> list[Summary]:
    """Checks the whole file, one record at a time."""
    summaries = []
    for kind, record in FORMAT.records(content):
        if kind == HEADER:
            group, sums = _read_header(record), Counter[str]()
        elif kind == DATA:
            _count(sums, debit := _read_debit(record), answered=True)
            group = group if group.debits else replace(group, debits=(debit,))
        else:
            _check_trailer(record, sums)
            summaries.append(Summary(group, sums["total_count"], sums["total_amount"]))
    return summaries


def debits_in(content: Content) -> Iterator[Debit]:
    """Those of all groups, in order. It does not check the totals, so a request can be read too."""
    return (_read_debit(record) for kind, record in FORMAT.records(content) if kind == DATA)


def _count(sums: Counter[str], debit: Debit, *, answered: bool) -> None:
    for prefix in ("total", "collected" if debit.collected else "failed") if answered else ("total",):
        sums[f"{prefix}_count"] += 1
        sums[f"{prefix}_amount"] += debit.amount


def _write(
    groups: Iterable[tuple[DebitGroup, Iterable[Debit]]],
    *,
    answered: bool,
    crlf: bool,
    symbols: str = "",
    part_bytes: int = BLOCK,
) -> Iterator[bytes]:
    writer = Writer(FORMAT, symbols)
    for group, debits in groups:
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
        sums = Counter[str]()
        for debit in debits:
            _write_debit(writer, debit, answered=answered)
            _count(sums, debit, answered=answered)
            if writer.size >= part_bytes:
                yield writer.take(crlf=crlf)
        if not sums:
            raise writer.fault(FORMAT.trailer["total_count"], _("there is nothing to debit."))
        _check_room(writer, sums)
        writer.trailer(sums)
    yield writer.finish(crlf=crlf)


def _check_room(writer: Writer, sums: Counter[str]) -> None:
    for name in ("total_count", "total_amount"):
        if sums[name] > (most := 10 ** FORMAT.trailer[name].width - 1):
            text = _(
                "the request comes to %(found)s, and a file holds at most %(most)s. "
                "Share the banks among several collectors, and make a request for each."
            )
            raise writer.fault(FORMAT.trailer[name], text % {"found": f"{sums[name]:,}", "most": f"{most:,}"})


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


def _read_header(header: Record) -> DebitGroup:
    if not _is_month_day(month_day := header.digits("month_day")):
        raise header.fault("month_day", _no_such_day(month_day))
    return DebitGroup(
        consignor_code=header.digits("consignor_code"),
        consignor_name=header.text("consignor_name"),
        month_day=month_day,
        account=read_account(header),
        debits=(),
        record=header.number,
    )


def _check_trailer(trailer: Record, sums: Counter[str]) -> None:
    # A request carries result 0 throughout, so it would read as all paid.
    if sums and not any(map(trailer.integer, _OUTCOMES)):
        cause = _("nothing is counted as collected or failed, so this is a request. Load the bank's result file.")
        raise trailer.fault("collected_count", cause)
    for name in FORMAT.trailer:
        trailer.check_total(name, sums[name])


def _read_debit(record: Record) -> Debit:
    for name, codes in _CODES.items():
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


def _is_month_day(text: str) -> bool:
    try:
        # A leap year, so that 0229 passes.
        return f"{date.fromisoformat(f'2000{text}'):%m%d}" == text
    except ValueError:
        return False


def _no_such_day(text: str) -> str:
    return _("“%(value)s” is not a month and a day, like 0427.") % {"value": text}


FORMATS = (FileFormat(job=Job.DEBITS, code="zengin", label="全銀", read=read_result, write=write_request),)
