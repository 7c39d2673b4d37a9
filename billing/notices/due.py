"""Which notices fall due. Only a supplier that has entered its text has any, and only from then on."""

from collections.abc import Sequence
from datetime import date, timedelta

from django.db.models import Exists, F, Max, Min, OuterRef, Q, QuerySet
from django.utils import timezone

from billing.models import ContractNotice, NoticeText
from contracts.models import Contract
from office.batches import batched
from office.broker import wake
from office.db import in_lists
from tariffs.models import TariffVersion

Kind = ContractNotice.Kind
TASK = "billing.tasks.sweep_notices"
LISTED_TOGETHER = 2000
# A version is stamped before its transaction commits, so each search overlaps the last by this much.
OVERLAP = timedelta(hours=1)
# The contract was taken back, or ended before the notice's day.
OBSOLETE = ~Q(contract__state=Contract.State.ACTIVE) | Q(contract__end_date__lt=F("day"))


def due_notices() -> QuerySet[ContractNotice]:
    return ContractNotice.objects.filter(state=ContractNotice.DUE).exclude(OBSOLETE)


def _add(notices: Sequence[ContractNotice]) -> None:
    ContractNotice.objects.bulk_create(notices, ignore_conflicts=True)


def note_start(contract: Contract) -> None:
    """A file of contracts activates nothing, so an old ledger gives no notices."""
    if NoticeText.objects.filter(supplier__tariffs=contract.tariff_id).exists():
        _add([ContractNotice(contract=contract, kind=Kind.START, day=contract.start_date)])


def note_change(contract: Contract, day: date) -> None:
    """One that is still to be sent serves a further change too, since it is worded when it goes."""
    if contract.state != Contract.State.ACTIVE or not NoticeText.objects.filter(supplier__tariffs=contract.tariff_id):
        return
    earlier = contract.notices.filter(kind=Kind.CHANGE, day=day)
    if not earlier.filter(state=ContractNotice.DUE).exists():
        serial = earlier.aggregate(last=Max("serial", default=0))["last"] + 1
        _add([ContractNotice(contract=contract, kind=Kind.CHANGE, day=day, serial=serial)])


def note_renewals(renewed: Sequence[tuple[Contract, date]]) -> None:
    """Each contract comes with the first day of its new term. One that renewed under the old system is left out."""
    texts = {text.supplier_id: text for text in NoticeText.objects.all()}
    if not (texts and renewed):
        return
    ids = in_lists.keys(contract.pk for contract, _day in renewed)
    tariffs = Contract.objects.filter(pk__in=ids).values_list("pk", "tariff__supplier", "tariff__is_general")
    told = {
        pk: text for pk, of, general in tariffs if (text := texts.get(of)) and (text.general_has_term or not general)
    }
    stored_at = dict(Contract.history.filter(id__in=ids).order_by().values_list("id").annotate(Min("history_date")))
    _add(
        [
            ContractNotice(contract=contract, kind=Kind.RENEWAL, day=day)
            for contract, day in renewed
            if (text := told.get(contract.pk))
            and day >= timezone.localdate(max(text.since, stored_at.get(contract.pk, text.since)))
        ]
    )


def note_publication(version: TariffVersion) -> None:
    if NoticeText.objects.filter(supplier__tariffs=version.tariff_id).exists():
        wake(TASK, {})


def list_revisions() -> None:
    """For versions that were published since the last time, or are not in force yet. It may be repeated."""
    ContractNotice.objects.filter(OBSOLETE, state=ContractNotice.DUE).delete()
    for text in NoticeText.objects.all():
        now, since = timezone.now(), max(text.since, (text.listed_at or text.since) - OVERLAP)
        recent = Q(published_at__gte=since) | Q(effective_from__gte=timezone.localdate(since))
        published = TariffVersion.objects.filter(recent, state=TariffVersion.State.PUBLISHED)
        for version in published.filter(tariff__supplier=text.supplier_id):
            if version.previous():
                _list_revision(version)
        NoticeText.objects.filter(pk=text.pk).update(listed_at=now)


def _list_revision(version: TariffVersion) -> None:
    day = version.effective_from
    contracts = Contract.objects.running(day, day).filter(tariff=version.tariff_id, start_date__lt=day)
    if day < timezone.localdate():
        # Those that came in after it was both published and in force are an old ledger's.
        before = Q(history_date__lte=version.published_at) | Q(history_date__date__lte=day)
        contracts = contracts.exclude(
            Exists(Contract.history.filter(~before, id=OuterRef("pk"), history_type="+")),
        )
    told = ContractNotice.objects.filter(contract=OuterRef("pk"), kind=Kind.REVISION, day=day)
    for some in batched(
        list(contracts.filter(~Exists(told)).order_by("pk").values_list("pk", flat=True)), LISTED_TOGETHER
    ):
        _add([ContractNotice(contract_id=pk, kind=Kind.REVISION, day=day, version=version) for pk in some])
