"""One supplier's text of notices, a notice that was posted, and one that is due."""

from django.contrib.auth.models import User

from billing.models import NoticeText
from billing.notices import papers, sending
from billing.notices.content import HEADINGS
from contracts.models import Contract
from operations.demo.sites import Calendar, Site


def send_some(sites: list[Site], calendar: Calendar, clerk: User) -> None:
    """Before the print batches are made."""
    posted, due = (Contract.objects.get(number=site.contract_no) for site in sites[1:3])
    parts = {name: f"見本：{heading}について、小売約款の文面がここに入ります。" for name, heading in HEADINGS.items()}
    NoticeText.objects.create(supplier=posted.tariff.supplier, retail_no="X0000", **parts)
    sending.add_notice(posted, actor=clerk)
    sending.send_notices(posted.notices.all(), actor=clerk)
    papers.render_next(calendar.today)
    sending.add_notice(due, actor=clerk)
