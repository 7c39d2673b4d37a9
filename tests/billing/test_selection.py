import hashlib

import pytest

from billing.charges import selection
from billing.charges.selection import Selection


@pytest.mark.parametrize("count", [0, 1, 3, 4, 7])
def test_a_selection_gives_back_its_items_and_their_digest(monkeypatch, count):
    monkeypatch.setattr(selection, "AT_A_TIME", 3)
    items = [(contract, 2**40 + contract, contract % 2 + 1) for contract in range(count)]
    chosen = Selection(items, 5)

    assert (chosen.items, chosen.count, chosen.total) == (items, count, 5)
    assert chosen.seen == {charge: revision for _contract, charge, revision in items}
    assert chosen.digest == hashlib.sha256(repr(items).encode()).hexdigest()
    assert Selection(items, 5) == chosen != Selection(items, 6)
