"""The bank's notice of incoming transfers (振込入金通知), in formats A and B."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import date

from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from office.files.content import Content
from payments.formats.accounts import BRANCH_FIELDS, NUMBER_FIELDS, Account, account_values, read_account
from payments.formats.records import FILE_FIELDS, Field, Format, Layout, Record, Writer, totals
from payments.formats.registry import FileFormat, Job

REIWA = 2018  # the year before 令和元年

_COMMON: Layout = {
    "reference": Field("N", 6, gettext_lazy("reference number"), optional=True),
    "booked_on": Field("N", 6, gettext_lazy("booking date")),
    "value_on": Field("N", 6, gettext_lazy("value date")),
    "amount": Field("N", 10, gettext_lazy("amount")),
    "cheques": Field("N", 10, gettext_lazy("amount in cheques"), optional=True),
    "payer_code": Field("N", 10, gettext_lazy("payer code"), optional=True),
    "payer_name": Field("C", 48, gettext_lazy("payer name"), optional=True),
    "bank_name": Field("C", 15, gettext_lazy("sending bank"), optional=True),
    "branch_name": Field("C", 15, gettext_lazy("sending branch"), optional=True),
    "cancelled": Field("N", 1, gettext_lazy("cancellation mark"), optional=True),
}
_WIDE: Layout = {
    "wide_amount": Field("N", 12, gettext_lazy("amount")),
    "wide_cheques": Field("N", 12, gettext_lazy("amount in cheques")),
}
_EDI: Layout = {"edi": Field("X", 20, gettext_lazy("EDI information"), optional=True)}
FORMAT_A = Format(
    title=gettext_lazy("notice of incoming transfers"),
    file_type="01",
    length=200,
    header={
        **FILE_FIELDS,
        "created_on": Field("N", 6, gettext_lazy("creation date")),
        "first_day": Field("N", 6, gettext_lazy("first booking date")),
        "last_day": Field("N", 6, gettext_lazy("last booking date")),
        **BRANCH_FIELDS,
        **NUMBER_FIELDS,
        "account_name": Field("C", 40, gettext_lazy("account holder"), optional=True),
    },
    data={**_COMMON, **_EDI},
    trailer={
        "total_count": Field("N", 6, gettext_lazy("total count")),
        "total_amount": Field("N", 12, gettext_lazy("total amount")),
        "cancelled_count": Field("N", 6, gettext_lazy("cancelled count"), optional=True),
        "cancelled_amount": Field("N", 12, gettext_lazy("cancelled amount"), optional=True),
    },
)
FORMAT_B = replace(FORMAT_A, data={**_COMMON, **_WIDE, **_EDI})


@dataclass(frozen=True, kw_only=True)
class Transfer:
    booked_on: date  # 勘定日
    value_on: date  # 起算日
    amount: int  # positive on a cancellation too
    payer_name: str
    payer_code: str = ""  # 10 digits, or "" when there is none
    reference: str = ""  # 6 digits, or ""; not unique on its own
    cheques: int = 0  # the part of the amount that is in other banks' cheques
    bank_name: str = ""
    branch_name: str = ""
    cancelled: bool = False
    edi: str = ""
    record: int = field(default=0, compare=False)  # its number in the file that was read


@dataclass(frozen=True, kw_only=True)
class TransferGroup:
    """The transfers into one account over a range of days."""

    created_on: date
    first_day: date
    last_day: date
    account: Account
    account_name: str
    transfers: tuple[Transfer, ...]
    record: int = field(default=0, compare=False)


def read_notice(content: Content) -> list[TransferGroup]:
    return [_read_group(*records) for records in FORMAT_A.read(content)]


def write_notice(groups: Iterable[TransferGroup], *, crlf: bool = True, format_b: bool = False) -> bytes:
    """What a bank would send."""
    writer = Writer(FORMAT_B if format_b else FORMAT_A)
    for group in groups:
        dates = _write_dates(writer, FORMAT_A.header, group, "created_on", "first_day", "last_day")
        writer.header({**dates, **account_values(group.account), "account_name": group.account_name})
        for transfer in group.transfers:
            _write_transfer(writer, transfer, format_b=format_b)
        writer.trailer(
            totals("total", (transfer.amount for transfer in group.transfers))
            | totals("cancelled", (transfer.amount for transfer in group.transfers if transfer.cancelled))
        )
    return writer.finish(crlf=crlf)


def _read_group(header: Record, data: list[Record], trailer: Record) -> TransferGroup:
    group = TransferGroup(
        created_on=_read_date(header, "created_on"),
        first_day=_read_date(header, "first_day"),
        last_day=_read_date(header, "last_day"),
        account=read_account(header),
        account_name=header.text("account_name"),
        transfers=tuple(map(_read_transfer, data)),
        record=header.number,
    )
    _check_totals(trailer, group.transfers)
    return group


def _read_transfer(record: Record) -> Transfer:
    # The file does not say whether it is format A or B. Where B has 24 digits, A has EDI text and spaces.
    as_b = Record(record.number, record.line, FORMAT_B.data)
    if all(as_b.raw[name].isascii() and as_b.raw[name].isdigit() for name in _WIDE):
        record = as_b
    amount, cheques = _read_amount(record, "amount"), _read_amount(record, "cheques")
    if amount < 1:
        raise record.fault("amount", _("the amount must be at least 1 yen."))
    if cheques > amount:
        raise record.fault("cheques", _("it is more than the whole amount."))
    if (cancelled := record.integer("cancelled")) > 1:
        cause = _("%(code)s is not a known code. Ask the bank what it means.")
        raise record.fault("cancelled", cause % {"code": cancelled})
    return Transfer(
        booked_on=_read_date(record, "booked_on"),
        value_on=_read_date(record, "value_on"),
        amount=amount,
        payer_name=record.text("payer_name"),
        payer_code=_read_code(record, "payer_code"),
        reference=_read_code(record, "reference"),
        cheques=cheques,
        bank_name=record.text("bank_name"),
        branch_name=record.text("branch_name"),
        cancelled=bool(cancelled),
        edi=record.text("edi"),
        record=record.number,
    )


def _read_amount(record: Record, name: str) -> int:
    narrow = record.integer(name)
    wide = record.integer(f"wide_{name}") if f"wide_{name}" in record.layout else 0
    if narrow and wide and narrow != wide:
        cause = _("it is given twice, as %(first)s and as %(second)s.")
        raise record.fault(name, cause % {"first": f"{narrow:,}", "second": f"{wide:,}"})
    return narrow or wide


def _read_code(record: Record, name: str) -> str:
    """Banks fill a code that they do not have with spaces or with zeros."""
    return record.digits(name) if record.integer(name) else ""


def _read_date(record: Record, name: str) -> date:
    text = record.digits(name)
    try:
        day = date(REIWA + int(text[:2]), int(text[2:4]), int(text[4:]))
    except ValueError:
        day = None
    if day is None or day.year == REIWA:
        raise record.fault(name, _not_reiwa(text))
    return day


def _check_totals(trailer: Record, transfers: Sequence[Transfer]) -> None:
    # The layout does not say whether the totals include the cancellations, so the count decides.
    counted = [transfer for transfer in transfers if not transfer.cancelled]
    if trailer.integer("total_count") != len(counted):
        counted = list(transfers)
    for name, found in totals("total", (transfer.amount for transfer in counted)).items():
        trailer.check_total(name, found)
    for name, found in totals("cancelled", (transfer.amount for transfer in transfers if transfer.cancelled)).items():
        # The cancellation totals may be blank, but only if the main totals cover every record.
        if trailer.digits(name) or len(counted) != len(transfers):
            trailer.check_total(name, found)


def _write_transfer(writer: Writer, transfer: Transfer, *, format_b: bool) -> None:
    wide = format_b and transfer.amount >= 10 ** _COMMON["amount"].width
    writer.data(
        {
            **_write_dates(writer, _COMMON, transfer, "booked_on", "value_on"),
            "reference": transfer.reference,
            "amount": 0 if wide else transfer.amount,
            "cheques": 0 if wide else transfer.cheques,
            "payer_code": transfer.payer_code,
            "payer_name": transfer.payer_name,
            "bank_name": transfer.bank_name,
            "branch_name": transfer.branch_name,
            "cancelled": int(transfer.cancelled),
            "wide_amount": transfer.amount if wide else 0,
            "wide_cheques": transfer.cheques if wide else 0,
            "edi": transfer.edi,
        }
    )


def _write_dates(writer: Writer, layout: Layout, source: Transfer | TransferGroup, *names: str) -> dict[str, str]:
    written = {}
    for name in names:
        day: date = getattr(source, name)
        if not 0 < day.year - REIWA < 100:
            raise writer.fault(layout[name], _not_reiwa(day.isoformat()))
        written[name] = f"{day.year - REIWA:02}{day:%m%d}"
    return written


def _not_reiwa(text: str) -> str:
    return _("“%(value)s” is not a date of the Reiwa era, like 080401.") % {"value": text}


FORMATS = (FileFormat(job=Job.TRANSFERS, code="zengin", label="全銀", read=read_notice),)
