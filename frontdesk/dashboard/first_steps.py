"""What a new installation has to do before its first invoice."""

from collections.abc import Iterator
from typing import Any

from django.contrib.auth.models import User
from django.utils.html import format_html_join
from django.utils.translation import gettext as _

from billing.models import Invoice
from contracts.models import Contract
from frontdesk.first_day.steps import steps
from office import roles
from office.admin.blocks import Block, Button, Notice, Table, admin_url, badge, link
from office.models import OfficeSettings
from tariffs.admin.version_pages import second_person_buttons


def first_steps(user: Any) -> Iterator[Block]:
    if Invoice.objects.exists():
        return
    listed = steps()
    rows = [
        (
            badge(_("Done"), "good") if step.done else badge(_("To do"), "warning"),
            link(step.url, step.title) if step.is_open_to(user) else step.title,
            step.advice,
        )
        for step in listed
    ]
    following = next(step for step in listed if not step.done)
    buttons = [Button(following.title, following.url, primary=True)] if following.is_open_to(user) else []
    others = [
        link(admin_url(Contract), _("Bring in your contracts")),
        _("One file makes the customers, supply points, meters and contracts. The import has a template."),
    ]
    note = "" if Contract.objects.exists() else format_html_join(" ", "{}", ([each] for each in others))
    yield Table(_("First steps"), ["", _("Step"), ""], rows, buttons=buttons, note=note)
    if OfficeSettings.load().second_person and not User.objects.filter(groups__name=roles.APPROVER).exists():
        advice = _(
            "A clerk enters, and an approver approves. A one-person office turns that off in the office settings."
        )
        yield Notice(_("Add your staff"), [advice], buttons=second_person_buttons(user))
