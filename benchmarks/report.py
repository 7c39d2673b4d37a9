"""The figures as Markdown tables, with each goal beside its result."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from benchmarks.month import Office, Result


class Baselines(NamedTuple):
    bills_a_second: int
    pdfs_a_second: float
    tryton_a_second: float | None


def _table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    return "\n".join(f"| {' | '.join(map(str, row))} |" for row in (headings, ["---"] * len(headings), *rows)) + "\n"


def stages(office: Office, result: Result, baselines: Baselines) -> str:
    rows, notes = [], list(result.notes)
    for name, (count, timing) in result.stages.items():
        rate = count / timing.seconds
        baseline = {"PDFs": baselines.pdfs_a_second, "settlement": None}.get(name, baselines.bills_a_second)
        ratio = f"{rate / baseline:.2f}" if baseline else ""
        rows.append((name, f"{count:,}", f"{timing.seconds:.1f}", f"{rate:,.0f}", ratio, max(timing.megabytes)))
    if "PDFs" in result.stages:
        sizes = result.stages["PDFs"][1].megabytes
        quarters = [sizes[(len(sizes) - 1) * quarter // 4] for quarter in (1, 2, 3, 4)]
        notes.append(f"Peak MB after each quarter of the PDFs: {quarters}")
    if baselines.tryton_a_second:
        both = office.contracts / sum(result.stages[name][1].seconds for name in ("drafting", "approval"))
        notes.append(f"Drafting and approval together: {both / baselines.tryton_a_second:.0f} × Tryton")
    table = _table(("stage", "count", "seconds", "a second", "× baseline", "peak MB"), rows)
    return "\n".join([f"### {office}\n", table, *(f"- {note}" for note in notes), ""])


def growth(title: str, small: Result, large: Result) -> str:
    names = [name for name in small.stages if name in large.stages and name != "PDFs"]
    ratios = (f"{name} × {large.stages[name][1].seconds / small.stages[name][1].seconds:.2f}" for name in names)
    return f"- {title}: {', '.join(ratios)}"


def pages(demo: dict[str, tuple[float, int]], large: dict[str, tuple[float, int]]) -> str:
    rows = [
        (name, f"{ms:.0f}", f"{large[name][0]:.0f}", f"{large[name][0] / ms:.1f}", f"{queries} / {large[name][1]}")
        for name, (ms, queries) in demo.items()
    ]
    return _table(("page", "demo ms", "large ms", "×", "queries"), rows)
