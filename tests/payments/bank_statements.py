"""Factories for a bank's statement."""

from payments.bank_statements import load_statement, save_layout

HEADINGS = "取引日,摘要,お支払金額,お預り金額,差引残高"
COLUMNS = {"day": "取引日", "payer": "摘要", "withdrawal": "お支払金額", "deposit": "お預り金額", "balance": "差引残高"}


def statement(*rows, opening=100_000, title="入出金明細"):
    """Each row is a day of June 2025, a name and an amount, negative for a withdrawal."""
    lines, balance = [title, HEADINGS], opening
    for day, name, amount in rows:
        balance += amount
        moved = f",{amount}" if amount > 0 else f"{-amount},"
        lines.append(f"2025/06/{day:02},{name},{moved},{balance}")
    return "\r\n".join([*lines, ""]).encode("cp932")


def set_up(supplier, account_no="1", sample=None, actor=None, **changes):
    details = {"bank_name": "見本銀行", "prefixes": "振込", **COLUMNS, **changes}
    return save_layout(sample or statement(), supplier, account_no, actor=actor, **details)


def load(*rows, name="statement.csv", **options):
    return load_statement(statement(*rows, **options), name=name, actor=None)
