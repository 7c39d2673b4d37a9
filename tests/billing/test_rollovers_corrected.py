import pytest
from django.core.management import call_command

from billing.models import Correction
from contracts.models import Meter
from office.admin.blocks import admin_url
from tests.billing.admin_pages import (
    invoiced_home,
    read,
)
from tests.billing.making import reread

pytestmark = [pytest.mark.usefixtures("office_in_june"), pytest.mark.same_on_both]
WARNING = "goes down from 7,666 to 790"


def test_a_correction_that_makes_a_roll_over_says_so_at_each_step(admin_client, clerk, capsys):
    owner = invoiced_home(643, 47)
    Meter.objects.update(digits=4, initial_reading=5000)
    reread(owner, "2025-05-10", value=7666)
    assert WARNING in read(admin_client, admin_url(Correction, "new", contract=owner.pk))

    call_command("correct", contract=[owner.number], user=clerk.username, reason="misread")

    correction = Correction.objects.get()
    assert [each.flags for each in correction.charges.order_by("end")] == ["", "rollover"]
    assert "7,666" in capsys.readouterr().err
    assert WARNING in read(admin_client, admin_url(correction, "approve"))
