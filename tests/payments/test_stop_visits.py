import pytest

from fieldwork import visits
from fieldwork.finishing import Report, finish_visit
from fieldwork.models import Visit
from fieldwork.visits import Appointment
from office.errors import Refused
from payments import stops
from payments.models import Stop
from tests.contracts.making import day, fresh
from tests.payments import chasing
from tests.payments import making as paying


def test_a_stop_and_its_visits_follow_each_other(supplier, clerk, approver):
    invoice = paying.bill(home := paying.home())
    chasing.send_letters()
    stop, on = chasing.order(home, approver), day(chasing.STOP_DAY)
    Visit.objects.all().delete()  # as it was stored before there were visits
    for _twice in range(2):
        visits.book_earlier_stops("default")
    (visit,) = visits.due_visits(on)
    assert (visit.kind, visits.cautions([visit], on)) == ("stopping", {})
    finish_visit(visit, Report(day=on), actor=clerk, today=on)
    assert fresh(stop).state == Stop.State.STOPPED
    with pytest.raises(Refused, match="resuming needs a reason"):
        visits.book_resuming(stop, Appointment(on), actor=clerk, today=on)
    paying.pay(invoice, 20_000, chasing.STOP_DAY)
    resuming = visits.book_resuming(stop, Appointment(on), actor=clerk, today=on)
    stops.record_resumed(stop, on, actor=clerk, today=on)
    assert (fresh(resuming).state, fresh(resuming).visited_on, fresh(home).end_date) == ("done", on, None)
