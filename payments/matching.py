"""Matches a bank transfer to a customer by payer code, name and amount. Doubtful ones are left to staff."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field
from difflib import SequenceMatcher
from enum import Enum, auto
from functools import cached_property
from typing import NamedTuple

from django.utils.translation import gettext as _

from billing.models.invoices import late_addition
from contracts.models import Contract
from payments.formats.kana import match_key
from payments.models import CollectionSettings, OpenItem, PayerName, Transfer

SUGGESTED = 8
# The shortest name that may match as a prefix. Many customers share a family name.
SHORTEST_PREFIX = 8


def payer_code(customer_no: str) -> str:
    """The digits of the customer's number, or "" if they do not fit the banks' ten."""
    digits = re.sub("[^0-9]", "", customer_no).lstrip("0")
    return digits.zfill(10) if 0 < len(digits) <= 10 else ""


def codes_of(transfer: Transfer) -> list[str]:
    # A payer at a cash machine types the code in front of the name.
    return [code for code in (transfer.payer_code, *re.findall("^[0-9]{10}", transfer.payer_name)) if code.strip("0")]


def _bare(number: str) -> str:
    """An invoice number as a bank passes it on: capitals and digits, with no zeros in front."""
    return re.sub("[^0-9A-Z]", "", unicodedata.normalize("NFKC", number).upper()).lstrip("0")


def numbers_in(transfer: Transfer) -> set[str]:
    """What may be the old system's invoice number: the payer code, or a word of the name with a digit in it."""
    words = re.findall("[0-9A-Z][0-9A-Z/-]*", unicodedata.normalize("NFKC", transfer.payer_name).upper())
    return {bare for word in (transfer.payer_code, *words) if re.search("[0-9]", bare := _bare(word))}


def name_of(transfer: Transfer) -> str:
    return match_key(transfer.payer_name.lstrip("0123456789 "))


def remembered_as(transfer: Transfer) -> str:
    """The bank's own words, such as 口座振替 120件, are remembered without their figures."""
    return name_of(transfer) or "".join(filter(str.isalpha, unicodedata.normalize("NFKC", transfer.payer_name)))


@dataclass(slots=True)
class Payer:
    # Tuples here and in `by_code`, since sets would take 30 MB more for 100,000 customers.
    names: Collection[str] = ()
    # Each open invoice, oldest first, with what is outstanding at the early and at the late price.
    invoices: dict[int, tuple[int, int]] = field(default_factory=dict)

    def invoice_for(self, amount: int) -> int | None:
        return next((pk for pk, amounts in self.invoices.items() if amount in amounts), None)

    def invoice_short(self, amount: int, limit: int) -> int | None:
        """The oldest invoice that the amount misses by a bank's fee at most, unless the amount fits as it is."""
        short = (pk for pk, (left, _late) in self.invoices.items() if 0 < left - amount <= limit)
        return None if self.expects(amount) else next(short, None)

    def is_short(self, amount: int, limit: int) -> bool:
        """Whether it misses one invoice, or the total, by a bank's fee at most."""
        of_total = any(0 < total - amount <= limit for total in self.totals()[:1]) and not self.expects(amount)
        return of_total or self.invoice_short(amount, limit) is not None

    def totals(self) -> list[int]:
        return [sum(amounts) for amounts in zip(*self.invoices.values(), strict=True)]

    def expects(self, amount: int) -> bool:
        return amount in self.totals() or self.invoice_for(amount) is not None

    def match_keys(self) -> set[str]:
        """Empty for a customer who is known in kanji alone."""
        return set(filter(None, map(match_key, self.names)))


class Match(NamedTuple):
    customer_id: int
    invoice_id: int | None


class Support(Enum):
    """How well a transfer's name and amount support its payer code."""

    CONFIRMED = auto()
    # There is no name to compare, and the amount may be a part payment.
    UNCHECKED = auto()
    CONTRADICTED = auto()


class Payers:
    """One supplier's customers, read once for a file, or only those `among` some."""

    def __init__(self, supplier_id: int, among: Collection[int] | None = None) -> None:
        only = {} if among is None else {"customer__in": among}
        self.supplier_id, self.fee_limit = supplier_id, CollectionSettings.load().bank_fee_limit
        self.payers: defaultdict[int, Payer] = defaultdict(Payer)
        self.by_code: defaultdict[str, tuple[int, ...]] = defaultdict(tuple)
        self.by_old_number: defaultdict[str, set[Match]] = defaultdict(set)
        contracts = Contract.objects.filter(tariff__supplier=supplier_id, **only).order_by()
        for row in contracts.values_list(
            "customer", "customer__number", "customer__kana", "customer__name", "account_name"
        ).iterator(10_000):
            self._add(*row)
        owed = OpenItem.objects.filter(supplier=supplier_id, remaining__gt=0, entry__invoice__isnull=False)
        items = owed.filter(**only).order_by("entry")
        for pk, number, kana, invoice, old_number, left, more in items.values_list(
            "customer",
            "customer__number",
            "customer__kana",
            "entry__invoice",
            "entry__invoice__opening__number",
            "remaining",
            late_addition("entry__invoice"),
        ).iterator(10_000):
            self._add(pk, number, kana)
            self.payers[pk].invoices[invoice] = (left, left + int(more))
            # A payer code has only digits, so the number is also known without its letters.
            for key in {_bare(old_number), _bare(payer_code(old_number))} if old_number else ():
                self.by_old_number[key].add(Match(pk, invoice))

    def _add(self, pk: int, number: str, *names: str) -> None:
        payer = self.payers[pk]
        payer.names = tuple({*payer.names, *filter(None, names)})
        if (code := payer_code(number)) and pk not in self.by_code[code]:
            self.by_code[code] += (pk,)

    @cached_property
    def by_name(self) -> dict[str, set[int]]:
        found = defaultdict(set)
        for pk, payer in self.payers.items():
            for key in payer.match_keys():
                found[key].add(pk)
        return found

    @cached_property
    def _by_remembered_name(self) -> dict[str, set[int | None]]:
        found: dict[str, set[int | None]] = defaultdict(set)
        for key, pk in PayerName.objects.filter(supplier=self.supplier_id).values_list("key", "customer").iterator():
            found[key].add(pk)
        return found

    @cached_property
    def _expected_amounts(self) -> set[int]:
        owing = (payer for payer in self.payers.values() if payer.invoices)
        return {
            amount for payer in owing for amounts in (payer.totals(), *payer.invoices.values()) for amount in amounts
        }

    def _coded(self, transfer: Transfer) -> set[int]:
        return {pk for code in codes_of(transfer) for pk in self.by_code.get(code, ())}

    def _named(self, transfer: Transfer) -> set[int]:
        return self.by_name.get(name_of(transfer), set())

    def remembered(self, transfer: Transfer) -> set[int | None]:
        """Whose transfer it may be by what staff said of its name. None stands for money that is no customer's.

        Several mean doubt. A payer code, or a customer who really has that name, adds to them.
        """
        if not (known := self._by_remembered_name.get(remembered_as(transfer))):
            return set()
        if len(coded := self._coded(transfer)) == 1 and coded <= known:
            return {*coded}
        return known | coded | self._named(transfer)

    def take_quoted(self, transfer: Transfer) -> Match | None:
        """The opening balance whose number it quotes, if its amount or its name agrees and neither suits another."""
        quoted = {each for key in numbers_in(transfer) for each in self.by_old_number.get(key, ())}
        if not quoted:
            return None
        name = match_key(re.sub(r"[0-9A-Z/-]*[0-9][0-9A-Z/-]*", "", unicodedata.normalize("NFKC", transfer.payer_name)))
        named, amount = self.by_name.get(name, set()), transfer.amount
        unpaid = [each for each in quoted if each.invoice_id in self.payers[each.customer_id].invoices]
        found = [each for each in unpaid if each.customer_id in named or amount == self._left_of(each)]
        if len(found) != 1:
            return None
        (match,) = found
        # The same digits may be another customer's payer code.
        rivals = () if match.customer_id in named else (named | self._coded(transfer)) - {match.customer_id}
        if any(self.payers[pk].expects(amount) or pk in named & self._coded(transfer) for pk in rivals):
            return None
        assert match.invoice_id
        invoices, left = self.payers[match.customer_id].invoices, self._left_of(match) - amount
        invoices[match.invoice_id] = (left, left)
        if left <= 0:
            del invoices[match.invoice_id]
        return match

    def _left_of(self, match: Match) -> int:
        return self.payers[match.customer_id].invoices[match.invoice_id or 0][0]

    def code_support(self, transfer: Transfer) -> Support | None:
        """None unless the payer code is exactly one customer's. Senders type it themselves, so it may be wrong."""
        if len(coded := self._coded(transfer)) != 1:
            return None
        payer, name, amount = self.payers[coded.pop()], name_of(transfer), transfer.amount
        keys, fits = payer.match_keys(), payer.expects(amount)
        if name in keys:
            return Support.CONFIRMED
        if others := self._named(transfer):
            # A customer may pay another's invoice, but it is doubtful if they owe that same amount themselves.
            for_another = fits and not any(self.payers[pk].expects(amount) for pk in others)
            return Support.CONFIRMED if for_another else Support.CONTRADICTED
        # Companies add a branch or a department to their name.
        if fits or any(len(key) >= SHORTEST_PREFIX and name.startswith(key) for key in keys):
            return Support.CONFIRMED
        if not (name and keys) and amount < max(payer.totals(), default=0) and amount not in self._expected_amounts:
            return Support.UNCHECKED
        return Support.CONTRADICTED

    def match(self, transfer: Transfer) -> Match | None:
        """Removes the matched invoice from the candidates, so that a second such transfer does not match it too."""
        if self.code_support(transfer) is Support.CONTRADICTED:
            return None
        coded = self._coded(transfer)
        found = list(coded)
        if len(coded) != 1:
            named = self._named(transfer)
            found = [pk for pk in (named & coded if coded else named) if self.payers[pk].expects(transfer.amount)]
        if len(found) != 1:
            return None
        return self.take(found[0], transfer.amount)

    def take(self, customer_id: int, amount: int) -> Match:
        """Chooses the invoice that this customer's transfer pays."""
        payer = self.payers[customer_id]
        if invoice := payer.invoice_for(amount) or payer.invoice_short(amount, self.fee_limit):
            del payer.invoices[invoice]
        elif payer.expects(amount):
            payer.invoices.clear()
        return Match(customer_id, invoice)

    def suggestions(self, transfer: Transfer) -> list[tuple[int, list[str]]]:
        """Likely customers, best first, each with the reasons for suggesting them."""
        coded, named, key = self._coded(transfer), self._named(transfer), name_of(transfer)
        similar = {
            pk
            for name, pks in self.by_name.items()
            if key and (matcher := SequenceMatcher(None, key, name)).quick_ratio() > 0.7 and matcher.ratio() > 0.7
            for pk in pks
        }
        family = match_key(transfer.payer_name.lstrip("0123456789 ").partition(" ")[0])
        related = {pk for name, pks in self.by_name.items() if family and name.startswith(family) for pk in pks}
        scored, remembered = [], self._by_remembered_name.get(remembered_as(transfer), set())
        for pk, payer in self.payers.items():
            grounds = [
                (4, _("payer code"), pk in coded),
                (4, _("remembered name"), pk in remembered),
                (3, _("same name"), pk in named),
                (2, _("similar name"), pk in similar and pk not in named),
                (1, _("same family name"), pk in related and pk not in similar),
                (2, _("same amount"), payer.expects(transfer.amount)),
                (1, _("short by a bank's fee"), payer.is_short(transfer.amount, self.fee_limit)),
            ]
            if score := sum(weight for weight, _text, holds in grounds if holds):
                scored.append((-score, pk, [text for _weight, text, holds in grounds if holds]))
        return [(pk, texts) for _score, pk, texts in sorted(scored)[:SUGGESTED]]
