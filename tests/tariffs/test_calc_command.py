import io
import json
import re
import subprocess
import sys

import pytest
from django.core.management import call_command

from operations.home import SOURCE_ROOT
from tariffs import calc_command, yaml_text
from tariffs.files import SHIPPED
from tests.tariffs.plans import file_of
from tests.tariffs.sample_tariffs import plain

JUNE = {"kind": "bill", "start": "2026-05-11", "end": "2026-06-10", "usage": 31, "adjustment": "0"}
HEATING = JUNE | {"tariff": "hngas-hot-water-heating", "district": "45MJ"}


@pytest.fixture
def saved(tmp_path):
    def save(code, *args, **more):
        (path := tmp_path / f"{code}.yaml").write_text(yaml_text.write(file_of(code, *args, **more)), "utf-8-sig")
        return str(path)

    return save


@pytest.fixture
def calc(monkeypatch, capsys):
    def run(arguments, *requests, main=calc_command.main):
        lines = (each if isinstance(each, str) else json.dumps(each) for each in requests)
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO("\n".join(lines).encode())))
        main(arguments)
        return [json.loads(line) for line in capsys.readouterr().out.splitlines()]

    return run


def test_files_are_priced_beside_the_shipped_tariffs(calc, saved):
    arguments = ["--tariff", saved("discount"), "--tariff", saved("interest")]
    late = JUNE | {"tariff": "interest", "paid_on": "2026-08-09"}
    discount, interest, shipped = calc(arguments, JUNE | {"tariff": "discount"}, late, HEATING)
    assert (discount["early"], shipped["early"]) == (6566, 6556)
    # Due on 10 July: 6,155 yen × 30 days × 0.0274%.
    assert (interest["late"], interest["late_interest"], interest["working"][-1]["value"]) == (6770, 50, "50")


def test_a_file_revises_or_replaces_a_shipped_version(calc, tmp_path):
    text = (SHIPPED / "versions/hngas-hot-water-heating.yaml").read_text("utf-8").replace("1202.87", "1302.87")
    may = HEATING | {"start": "2026-04-11", "end": "2026-05-10"}
    for since, expected in (("2020-04-10", [6656, 6656]), ("2026-06-01", [6556, 6656])):
        (path := tmp_path / "new.yaml").write_text(text.replace("2020-04-10", since), "utf-8")
        assert [answer["early"] for answer in calc(["--tariff", str(path)], may, HEATING)] == expected


def test_a_seasonal_plan_needs_the_general_tariffs_file(calc, saved):
    june = JUNE | {"tariff": "seasonal"}
    april = june | {"start": "2026-03-11", "end": "2026-04-10"}
    files = [saved("seasonal"), saved("general", plain(), is_general=True)]
    in_season, out = calc(["--tariff", *files], april, june)
    assert (in_season["early"], out["early"], out["working"][0]["value"]) == (5720, 6770, "general tariff")
    assert "is_general: true" in calc(["--tariff", files[0]], june)[0]["error"]


def test_the_management_command_takes_files_too(calc, saved):
    request, arguments = JUNE | {"tariff": "discount"}, ["--tariff", saved("discount")]
    assert calc(arguments, request, main=lambda given: call_command("calc", *given))[0]["early"] == 6566


def test_the_examples_in_the_manual_give_their_answers(calc, tmp_path):
    manual = (SOURCE_ROOT / "docs/calculator.md").read_text("utf-8")
    (text,) = re.findall(r"```yaml\n(tariff:.*?)```", (SOURCE_ROOT / "docs/tariffs.md").read_text("utf-8"), re.DOTALL)
    (path := tmp_path / "sample.yaml").write_text(text, "utf-8")
    examples = re.findall(r"```json\n(.*)\n(.*)\n```", manual)
    answers = calc(["--tariff", str(path)], *(request for request, _answer in examples))
    assert len(examples) == 3
    for (_request, expected), answer in zip(examples, answers, strict=True):
        assert json.loads(expected).items() <= answer.items()


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (None, "No such file"),
        ("名前: 見本".encode("cp932"), "not UTF-8"),
        (b"#" * 200_001, "too large"),
        (yaml_text.write(file_of("discount")).replace("cap: 500", "cap: x").encode(), r"Line \d+, .* cap: Enter a"),
        (yaml_text.write(file_of("interest")).encode(), "are both interest from 2025-01-01"),
    ],
    ids=["missing", "encoding", "size", "value", "twice"],
)
def test_a_bad_file_stops_the_command(calc, saved, tmp_path, content, expected):
    if content:
        (tmp_path / "bad.yaml").write_bytes(content)
    with pytest.raises(SystemExit, match=rf"bad\.yaml.*{expected}"):
        calc(["--tariff", saved("interest"), str(tmp_path / "bad.yaml")], HEATING)


@pytest.mark.parametrize(
    ("field", "value", "expected"),
    [
        ("usage", "9" * 5000, "usage: The number has too many digits"),
        ("usage", "1e99999999", "usage: The number has too many digits"),
        ("usage", "1e" + "9" * 30, "too many digits"),
        ("usage", "1000000000000", "usage: A volume is from 0"),
        ("subsidy", '"0e-99999999"', "subsidy: The number has too many digits"),
        ("subsidy", '"1.' + "0" * 5000 + '"', "subsidy: The number has too many digits"),
        ("subsidy", "1." + "0" * 5000, "subsidy: The number has too many digits"),
        ("contract", "[" * 9 + "]" * 9, "more than 8 levels"),
        ("contract", "[" * 20_000 + "]" * 20_000, "more than 8 levels"),
        ("district", '"' + "x" * 200_000 + '"', "longer than 65,536 bytes"),
    ],
    ids=lambda value: value[:16],
)
def test_an_outsize_request_is_refused_and_the_next_is_answered(calc, field, value, expected):
    refused, following = calc([], json.dumps(HEATING | {field: "?"}).replace('"?"', value), HEATING)
    assert expected in refused["error"]
    assert following["early"] == 6556


def test_files_need_no_django(saved):
    script = "import sys; from tariffs.calc_command import main; main(sys.argv[1:]); assert 'django' not in sys.modules"
    request = json.dumps(JUNE | {"tariff": "discount"}).encode()
    command = [sys.executable, "-c", script, "--tariff", saved("discount")]
    result = subprocess.run(command, input=request, cwd=SOURCE_ROOT, capture_output=True, check=True)
    assert json.loads(result.stdout)["early"] == 6566
