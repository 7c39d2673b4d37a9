"""The mandate's columns in the contract import."""

from functools import partial

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from contracts import yucho
from contracts.imports.contract_records import ContractRow
from contracts.mandates import DEBIT, State, earlier_at_site, number_taken, numbered
from contracts.models import Contract
from office.files.values import Cell, parse_code, parse_digits
from office.imports.resource import Cells, Column, OfficeResource
from office.imports.spool import Spool


def _symbol(cell: Cell) -> str:
    yucho.branch_of(symbol := parse_code(cell))
    return symbol


def _number(cell: Cell) -> str:
    yucho.account_no_of(number := parse_code(cell))
    return number


YUCHO_COLUMNS = ("yucho_symbol", "yucho_no")
MANDATE_COLUMNS = (
    Column("mandate_no", "口座振替顧客番号", partial(parse_digits, length=20), attribute="contract__mandate_no"),
    Column("yucho_symbol", "ゆうちょ記号", _symbol),
    Column("yucho_no", "ゆうちょ番号", _number),
)


def yucho_cells(resource: OfficeResource, column: Column, row: Cells) -> dict[str, str]:
    """The cells of the account's own columns that the row's 記号 and 番号 stand for."""
    if column.clean(row) is None:
        return {}
    symbol, number = (resource.value(row, name) for name in YUCHO_COLUMNS)
    if not (symbol and number) and all(row.get(name) is not None for name in YUCHO_COLUMNS):
        return {}  # the other cell reports its own fault
    cells = yucho.debit_account(symbol, number)
    for name, value in cells.items() if column.column_name == "yucho_no" else ():
        if resource.value(row, name) not in (None, value):
            message = _("The 記号 and 番号 give another %(column)s. Leave that cell blank.")
            raise ValueError(message % {"column": resource.fields[name].label})
    return cells


class MandateCheck:
    """For one part of the file."""

    def __init__(self, resource: OfficeResource, spool: Spool) -> None:
        self._resource, self._spool = resource, spool
        given = {resource.value(row.cells, "mandate_no") for row in resource.table.rows} - {None}
        stored = numbered(given).values_list("tariff__supplier", "mandate_no", "customer__number", "number")
        self._stored = {(supplier, number): holder for supplier, number, *holder in (stored if given else ())}

    def check(self, row: ContractRow) -> None:
        """Refuses a number that is another customer's. An account that the file brings has an active mandate."""
        contract, resource = row.contract, self._resource
        replaced = resource.replaced.get(resource.row_number, {})
        if contract.mandate_no and (resource.is_new or "mandate_no" in replaced):
            self._check_number(row)
        if contract.payment_method != DEBIT:
            if replaced.get("payment_method") == DEBIT:
                contract.mandate_state = State.ENDED
        elif replaced.keys() & {"payment_method", *Contract.ACCOUNT_FIELDS}:
            contract.mandate_state = State.ACTIVE
        elif resource.is_new and row.site.pk and row.customer.pk and (earlier := earlier_at_site(contract)):
            contract.mandate_no = contract.mandate_no or earlier.mandate_no

    def _check_number(self, row: ContractRow) -> None:
        key = row.contract.tariff.supplier_id, row.contract.mandate_no
        if holder := self._stored.get(key):
            if holder[0] != row.customer.number:
                raise ValidationError({"contract__mandate_no": number_taken(holder[1])})
            return
        customer_no, first_row = self._spool.first(f"mandate {key}", (row.customer.number, self._resource.row_number))
        if customer_no != row.customer.number:
            message = _("Row %(row)s gives this mandate number to another customer.") % {"row": first_row}
            raise ValidationError({"contract__mandate_no": message})
