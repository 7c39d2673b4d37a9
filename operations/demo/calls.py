"""The sample office's call notes: one is settled, and one is to be followed up today."""

from datetime import date

from django.contrib.auth.models import User

from contracts.models import Customer
from contracts.notes import add_note, finish_follow_up
from operations.demo.sites import Site


def take_calls(sites: list[Site], today: date, clerk: User) -> None:
    customer = Customer.objects.get(number=sites[1].customer_no)
    asked = add_note(customer, "見本：請求額が上がった理由のお問い合わせ。", today, actor=clerk, today=today)
    finish_follow_up(asked, "見本：給湯器の修理代を含むことをご説明し、ご了承。", actor=clerk, today=today)
    add_note(customer, "見本：警報器の交換時期を調べて、夕方に折り返す。", today, actor=clerk, today=today)
