"""Builds the sample office's history by running the real billing code for each month."""

from collections.abc import Callable
from datetime import date, timedelta

from django.contrib.auth.models import User

from billing.charges import runs
from billing.charges.approval import approve
from billing.charges.compensation.risks import assess_risks
from billing.charges.selection import Selection
from billing.documents import mailing, print_batches, stored_pdfs
from billing.invoices.corrections import correcting
from billing.models import Charge, Correction, Delivery, Invoice, Run
from billing.unbilled import listing
from contracts.concessions.actions import GivesUpMoney, request_concession
from contracts.ending import EndingRequest, end_contract
from contracts.models import Contract
from contracts.renewal import renew_due
from operations.demo import chasing, extras, notices, setup, stores, switching, tariffs, visits
from operations.demo.calls import take_calls
from operations.demo.metering import Metering
from operations.demo.old_bills import load_old_bills
from operations.demo.paying import Paying
from operations.demo.sites import Calendar, cast
from payments.closing import close_month
from tariffs.engine.periods import Month
from tariffs.models import Supplier


class History:
    def __init__(self, today: date) -> None:
        self.calendar = Calendar(today)
        self.sites = cast(self.calendar)
        self.clerk, self.approver = (User.objects.get(username=name) for name in ("clerk", "approver"))
        self.metering, self.paying = Metering(self.sites, self.calendar), Paying(self.sites, self.calendar, self.clerk)

    def play(self, on_progress: Callable[[int, int], None]) -> None:
        calendar, steps = self.calendar, len(self.calendar.months) + 1
        setup.load_suppliers()
        setup.load_collectors(calendar)
        tariffs.add_general_tariffs()
        tariffs.add_other_plans()
        setup.load_prices(calendar)
        setup.load_contracts(self.sites, calendar)
        visits.seal_meters(self.sites, calendar)
        load_old_bills(self.sites, calendar)
        setup.load_balances(self.sites, calendar)
        extras.add_items(self.sites, calendar, self.clerk)
        for done, month in enumerate(calendar.months):
            on_progress(done, steps)
            day = calendar.today if month == calendar.latest else calendar.read_on(month) + timedelta(2)
            self._draft(month, day)
            if month != calendar.latest:
                self._approve(month, day)
                self.paying.collect(month)
        notices.send_some(self.sites, calendar, self.clerk)
        self._deliver()
        extras.answer_requests(self.sites, calendar, self.clerk)
        self._correct("misread_unnoticed", calendar.today)
        self._ask_for_a_concession()
        take_calls(self.sites, calendar.today, self.clerk)
        assess_risks(calendar.today)
        switching.compare(calendar.latest - 1)
        listing.refresh()
        self._collect()
        visits.book_visits(self.sites, calendar, self.clerk)
        on_progress(steps, steps)

    def _collect(self) -> None:
        stores.reconcile_all_but_the_last(self.clerk)
        chasing.chase(self.sites, self.calendar.today, self.clerk, self.approver)
        for supplier in Supplier.objects.all():
            close_month(supplier, Month.of(self.calendar.today) - 2, actor=self.approver, today=self.calendar.today)

    def _draft(self, month: Month, day: date) -> None:
        self.metering.read(month)
        renew_due(day)
        for kind in (Run.Kind.GAS, Run.Kind.SETTLEMENT):
            run = runs.start_run(kind, month, actor=self.clerk)
            while runs.work_on(run.pk, day):
                pass

    def _approve(self, month: Month, day: date) -> None:
        selection = Selection.of(Charge.objects.filter(month=month), flagged_too=True)
        approve(selection.seen, actor=self.approver, today=day, release="見本：内容を確認済み")
        if month == self.calendar.latest - 1:
            self._correct("misread", day)
        for correction in Correction.objects.filter(state=Correction.State.DRAFT):
            correcting.approve_correction(correction, actor=self.approver, today=day)

    def _correct(self, story: str, day: date) -> None:
        site = next(site for site in self.sites if site.story == story)
        self.metering.mend(site)
        point = Contract.objects.get(number=site.contract_no).supply_point_id
        correcting.propose_correction([point], reason="見本：指針の読み誤り", actor=self.clerk, today=day)

    def _ask_for_a_concession(self) -> None:
        site = next(site for site in self.sites if site.story == "asks_to_leave")
        ending = EndingRequest(day=self.calendar.today, cause=Contract.EndCause.UNAVOIDABLE)
        try:
            end_contract(Contract.objects.get(number=site.contract_no), ending, actor=self.clerk)
        except GivesUpMoney as found:
            request_concession(found.concession, reason="見本：工場の被災による廃業", actor=self.clerk)

    def _deliver(self) -> None:
        """Last month's documents get their PDFs. Older ones are rendered when someone opens them."""
        issued_on = self.calendar.read_on(self.calendar.latest - 1) + timedelta(2)
        Delivery.objects.filter(invoice__issued_on__lt=issued_on).update(state=Delivery.State.POSTED, email="")
        stored_pdfs.render_missing(Invoice.objects.filter(issued_on__gte=issued_on).values_list("pk", flat=True))
        for pk in list(mailing.due_mails().values_list("pk", flat=True)):
            mailing.mail(pk)
        for batch in print_batches.make_batches(actor=self.clerk):
            print_batches.mark_posted(batch, day=issued_on, actor=self.clerk)
