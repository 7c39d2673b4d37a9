"""The email that carries a notice."""

from email.utils import formataddr

from django.core.mail import EmailMessage
from django.template.loader import render_to_string
from django.utils.translation import gettext as _

from billing.documents.smtp import mailbox
from billing.invoices import snapshot
from billing.models import ContractNotice
from billing.notices.content import TITLES
from billing.notices.papers import pdf_of
from office.errors import Refused
from office.models import OfficeSettings


def notice_message(notice: ContractNotice, sender: str) -> EmailMessage:
    customer, issuer = notice.contract.customer, snapshot.issuer(notice.contract.tariff.supplier)
    if not customer.email_notices_on or customer.email != notice.email:
        raise Refused(_("The customer has withdrawn their consent to email, or changed their address."))
    name, title = " ".join(issuer["name"].split()), TITLES[notice.kind]
    context = {"issuer": issuer, "recipient": notice.recipient, "title": title, "customer_no": customer.number}
    message = EmailMessage(
        f"{'【見本】' if OfficeSettings.load().is_sample else ''}【{name}】{title}",
        render_to_string("mail/notice.txt", context),
        formataddr((name, sender)),
        [mailbox(notice.email)],
    )
    message.attach(f"{notice}.pdf", pdf_of(notice), "application/pdf")
    message.message()  # a header that cannot be written fails here, before the claim
    return message
