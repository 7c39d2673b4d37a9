"""Where higher apps take part in billing."""

from collections.abc import Callable, Sequence

from billing.documents.pdf.page import Sheet
from billing.models import Invoice
from office.access import Actor
from office.hook_class import Hook, RequiredHook

# (new invoices, actor). Called in the issuing transaction, while their customers are locked. It posts to the ledger.
invoices_issued: RequiredHook[Callable[[list[Invoice], Actor], None]] = RequiredHook(
    "billing.hooks.invoices_issued", app="payments"
)

# (name of a journal account) -> why the accounting file cannot hold it, or "".
account_faults: Hook[Callable[[str], str]] = Hook()

# (invoice) -> how much of it is still to be paid.
unpaid_of: Hook[Callable[[Invoice], int]] = Hook()

# (issued invoices) -> a function that adds to the printed content of each, such as a barcode. It has two steps so
# that a receiver can query once for all the invoices.
sheet_additions: Hook[Callable[[Sequence[Invoice]], Callable[[Invoice, Sheet], Sheet]]] = Hook()
