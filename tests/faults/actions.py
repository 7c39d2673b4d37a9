"""What the admin's pages and the scheduler would do, and summaries of what is stored. Each runs in a process."""

from collections import Counter
from decimal import Decimal
from pathlib import Path

from django.apps import apps
from django.conf import settings
from django.contrib.auth.models import Group, User
from django.core.files import File
from django.core.management import call_command
from django.db import transaction
from django.db.models import Sum

from billing import tasks
from billing.charges import runs
from billing.charges.selection import Selection
from billing.documents import mailing
from billing.models import Charge, Chunk, Delivery, Invoice, InvoiceFile
from contracts.imports.readings import ReadingResource
from contracts.models import Reading
from contracts.readings import save_reading
from office import roles
from office.broker import wake
from office.imports import uploads
from office.imports.loading import load
from office.models import AuditEntry, OfficeSettings, Upload
from office.tasks import sweep_uploads
from operations.verification import differences
from payments.models import LedgerEntry, OpenItem
from tariffs.engine.periods import Month

SAMPLES = Path(__file__).parent.parent / "samples"


def user(name):
    return User.objects.get(username=name)


def open_office():
    call_command("init", verbosity=0)
    OfficeSettings(id=1, mails_a_minute=60_000).save()
    for name, role in (("clerk", roles.CLERK), ("approver", roles.APPROVER), ("deputy", roles.APPROVER)):
        User.objects.create_user(name, is_staff=True).groups.add(Group.objects.get(name=role))
    for kind in ("suppliers", "fuel-prices", "adjustments", "subsidies"):
        call_command("load", kind, SAMPLES / f"{kind}.csv")


def upload_readings(path):
    with open(path, "rb") as file:
        uploads.submit(ReadingResource, File(file, Path(path).name), user=user("clerk"))


def confirm_upload():
    uploads.confirm(ReadingResource, Upload.objects.get().ticket, user=user("clerk"))


def start_run(month):
    runs.start_run("gas", Month.parse(month), actor=user("clerk"))


def start_approval():
    runs.start_approval(Selection.of(Charge.objects.all(), flagged_too=True), actor=user("approver"), release="checked")


def send(task):
    wake(task, {})


def sweep():
    tasks.sweep(), sweep_uploads()


def sweep_if_waiting(*delivery_states):
    """False if the workers have nothing left."""
    left = (
        Upload.objects.filter(state__in=Upload.WORKING),
        Chunk.objects.filter(done=False),
        Delivery.objects.filter(state__in=delivery_states),
    )
    if waiting := any(each.exists() for each in left):
        sweep()
    return waiting


def note_arrival(number):
    """Staff would leave it as unknown. This only lets it be compared with an undisturbed delivery."""
    Delivery.objects.filter(invoice__number=number).update(state="mailed", problem="")


def send_again(number):
    delivery = Delivery.objects.get(invoice__number=number)
    mailing.redirect(delivery, email=delivery.email, actor=user("clerk"))


@transaction.atomic
def change_readings(path, by_file):
    """Returns the contracts that had been invoiced by then."""
    content = Path(path).read_bytes()
    if by_file:
        assert not load(ReadingResource, content, name="changed.csv", actor=user("clerk")).errors
    else:
        for meter, day, value, *_peaks in (line.split(",") for line in content.decode().splitlines()[1:]):
            reading = Reading.objects.get(meter__number=meter, date=day)
            reading.value = Decimal(value)
            save_reading(reading, actor=user("clerk"))
    return list(Invoice.objects.values_list("charge__contract__number", flat=True))


def invoiced():
    return dict(Invoice.objects.values_list("charge__contract__number").annotate(Sum("total")))


def deliveries():
    return list(Delivery.objects.values("state", "email", "problem", "invoice__number", "invoice__file__sha256"))


def inspect():
    """All that a fault must leave as it would have been. Which contract gets which number may differ."""

    def rows(model, *fields):
        return sorted(model.objects.values_list(*fields), key=str)

    folder, contract = settings.KENSHIN_HOME / "files", "charge__contract__number"
    stored = {str(path.relative_to(folder)) for path in folder.glob("invoices/**/*") if path.is_file()}
    trail = Counter()
    for entry in AuditEntry.objects.filter(action__in=("Imported a file", "Approved charges")):
        trail[entry.action] += entry.details.get("count", 1)
    return {
        "verify": list(differences()),
        "records": {model.__name__: model.objects.count() for model in apps.get_app_config("contracts").get_models()},
        "readings": rows(Reading, "meter__number", "date", "value"),
        "charges": rows(Charge, "contract__number", "state", "start", "end", "usage", "amount", "tax", "revision"),
        "invoices": rows(Invoice, contract, "total", "tax", "issued_on", "due_on"),
        "numbers": sorted(Invoice.objects.values_list("number", flat=True)),
        "pdfs": rows(InvoiceFile, f"invoice__{contract}"),
        "stray files": sorted(stored - set(InvoiceFile.objects.values_list("name", flat=True))),
        "deliveries": rows(Delivery, f"invoice__{contract}", "state", "problem"),
        "ledger": rows(LedgerEntry, "customer__number", "kind", "amount"),
        "owed": rows(OpenItem, "customer__number", "remaining"),
        "trail": trail,
    }
