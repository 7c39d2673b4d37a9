"""Calculator cases. Those in fuel.jsonl are suppliers' published figures; the rest are model-written."""

import json
import os
import re
import subprocess
import sys
from decimal import Decimal
from pathlib import Path

import pytest

from operations.home import SOURCE_ROOT
from tariffs.calculator import answer_lines

CASES = [
    json.loads(line)
    for path in sorted((Path(__file__).parent / "cases").glob("*.jsonl"))
    for line in path.read_text("utf-8").splitlines()
]
BILL = CASES[0]


def ask(request):
    (answer,) = answer_lines([json.dumps(request).encode()])
    return json.loads(answer)


def comparable(value):
    """Decimals by value, lists in any order, and whole yen only as integers."""
    if isinstance(value, dict):
        return {key: comparable(value[key]) for key in sorted(value)}
    if isinstance(value, list):
        return sorted(map(comparable, value), key=repr)
    if isinstance(value, str) and re.fullmatch(r"-?\d+(\.\d+)?", value):
        return "decimal", Decimal(value)
    return type(value).__name__, value


def test_no_case_is_lost():
    assert len(CASES) == 255


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_case(case):
    answer, expected = ask(case["request"]), case["expect"]

    if expected == "error":
        assert list(answer) == ["error"]
    else:
        assert "error" not in answer
        assert comparable({key: answer[key] for key in expected}) == comparable(expected)


def test_the_command_answers_every_line_and_makes_no_data_folder(tmp_path):
    good = json.dumps(BILL["request"]).encode()
    bad = [b"not JSON", b"\xff\xfe\xfd", b"[]", b'{"kind": "poem"}', b'{"kind": "bill"}', b"[" * 100_000]
    bad += [good.replace(b'"1000"', usage) for usage in (b"NaN", b"1.5", b"true", b"1e99999999", b"1e-99999999")]

    result = subprocess.run(
        [sys.executable, "-X", "importtime", SOURCE_ROOT / "manage.py", "calc"],
        input=b"\n".join([good, *bad, b"", good]),
        env=os.environ | {"KENSHIN_HOME": str(tmp_path / "home")},
        cwd=tmp_path,
        capture_output=True,
        check=True,
    )

    first, *refusals, last = map(json.loads, result.stdout.splitlines())
    assert first["early"] == last["early"] == BILL["expect"]["early"]
    assert [list(answer) for answer in refusals] == [["error"]] * len(bad)
    assert list(tmp_path.iterdir()) == []
    imported = set(re.findall(r"\| +(\w+)$", result.stderr.decode(), re.MULTILINE))
    assert "pydantic" in imported
    assert not imported & {"django", "celery"}
