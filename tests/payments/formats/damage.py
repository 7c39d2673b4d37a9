"""What the tests of both bank files share: seeded settings, values, and ways to damage a file."""

from hypothesis import settings
from hypothesis import strategies as st

from payments.formats.accounts import Account

fuzz = settings(derandomize=True, database=None, deadline=None, max_examples=300)
round_trips = settings(fuzz, max_examples=40)


def digits(width, least=0):
    return st.integers(least, 10**width - 1).map(lambda number: str(number).zfill(width))


names = st.sampled_from(["ﾐﾎﾝ ﾊﾅｺ", "ｶ)ﾐﾎﾝｶﾞｽ", "A.B-1(ﾕ", "ﾝ" * 15])
accounts = st.builds(
    Account,
    bank=digits(4),
    branch=digits(3),
    kind=st.sampled_from("1249"),
    number=digits(7),
    bank_name=names,
    branch_name=names | st.just(""),
)


def file_of(records, ending="\r\n"):
    return "".join(record + ending for record in records).encode("cp932")


def put(records, number, column, text):
    """The records with text written over one of them. Both positions count from 1, as in a bank's manual."""
    old = records[number - 1]
    return [*records[: number - 1], old[: column - 1] + text + old[column - 1 + len(text) :], *records[number:]]


@st.composite
def damaged(draw, records):
    content = bytearray(file_of(records, draw(st.sampled_from(["\r\n", "\n", ""]))))
    noise = st.binary(min_size=1, max_size=3) | st.sampled_from([b"0", b"1", b"8", b"9", b" ", b"-", b"\n", b"\xb2"])
    for _ in range(draw(st.integers(1, 3))):
        start, new = draw(st.integers(0, len(content))), draw(noise)
        # Mostly the same length, or little would get past the check of lengths.
        content[start : start + draw(st.sampled_from([len(new)] * 6 + [0, 120, 200]))] = new
    return bytes(content)
