"""The figures as Markdown tables, with each result beside its baseline."""

from collections.abc import Iterable, Sequence
from statistics import median

from benchmarks.collecting import Stages
from benchmarks.month import Office, Pages, Result

_LIKE_BULK_CREATE = ("import", "drafting", "approval")


def _table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    return "\n".join(f"| {' | '.join(map(str, row))} |" for row in (headings, ["---"] * len(headings), *rows)) + "\n"


def stages(office: Office, result: Result, tryton_a_second: float | None) -> str:
    rows, notes = [], [f"bulk_create, a second: {result.bills_a_second}", *result.notes]
    baselines = dict.fromkeys(_LIKE_BULK_CREATE, result.bills_a_second)
    baselines["PDFs"] = result.pdfs_a_second
    for name, (count, timing) in result.stages.items():
        rate = count / timing.seconds
        ratio = f"{rate / median(baselines[name]):.2f}" if name in baselines else ""
        rows.append((name, f"{count:,}", f"{timing.seconds:.1f}", f"{rate:,.0f}", ratio, max(timing.megabytes)))
    drafting, verifying = (result.stages[name][1].seconds for name in ("drafting", "verify --month"))
    against_copy = office.contracts / drafting / median(result.copied_a_second)
    notes.append(f"COPY, a second: {result.copied_a_second}. Drafting: {against_copy:.2f} × COPY")
    notes.append(f"verify --month: {verifying / drafting:.2f} × the time of drafting")
    if "PDFs" in result.stages:
        sizes = result.stages["PDFs"][1].megabytes
        quarters = [sizes[(len(sizes) - 1) * quarter // 4] for quarter in (1, 2, 3, 4)]
        notes.append(f"Plain PDFs, a second: {[round(rate, 1) for rate in result.pdfs_a_second]}")
        notes.append(f"Peak MB after each quarter of the PDFs: {quarters}")
    if tryton_a_second:
        both = office.contracts / sum(result.stages[name][1].seconds for name in ("drafting", "approval"))
        notes.append(f"Drafting and approval together: {both / tryton_a_second:.0f} × Tryton")
    table = _table(("stage", "count", "seconds", "a second", "× baseline", "peak MB"), rows)
    return "\n".join([f"### {office}\n", table, *(f"- {note}" for note in notes), ""])


def history(office: Office, result: Result) -> str:
    baselines = {"three-line bills": result.bills_a_second, "the same rows": result.old_bills_a_second}
    rows = []
    for name, (count, timing) in result.stages.items():
        rate = count / timing.seconds
        ratios = (f"{rate / median(rates):.2f}" for rates in baselines.values())
        rows.append((name, f"{count:,}", f"{timing.seconds:.1f}", f"{rate:,.0f}", *ratios, max(timing.megabytes)))
    table = _table(("stage", "rows", "seconds", "a second", *(f"× {name}" for name in baselines), "peak MB"), rows)
    notes = [f"bulk_create of {name}, a second: {list(map(round, rates))}" for name, rates in baselines.items()]
    return "\n".join([f"### History of {office}\n", table, *(f"- {note}" for note in notes + result.notes), ""])


def growth(title: str, small: Result, large: Result) -> str:
    names = [name for name in small.stages if name in large.stages and name != "PDFs"]
    ratios = (f"{name} × {large.stages[name][1].seconds / small.stages[name][1].seconds:.2f}" for name in names)
    return f"- {title}: {', '.join(ratios)}"


def turns(old: Sequence[Result], young: Sequence[Result]) -> str:
    def spread(values: Sequence[float]) -> str:
        return f"{median(values):.2f} ({', '.join(f'{each:.2f}' for each in values)})"

    rows = []
    for name in _LIKE_BULK_CREATE:
        count = old[0].stages[name][0]
        with_history, without = ([each.stages[name][1].seconds for each in side] for side in (old, young))
        ratios = [count / ours / median(each.bills_a_second) for ours, each in zip(with_history, old, strict=True)]
        slowing = [ours / theirs for ours, theirs in zip(with_history, without, strict=True)]
        rows.append((name, spread(with_history), spread(ratios), spread(slowing)))
    table = _table(("stage", "seconds", "× baseline", "× the time with a year less of history"), rows)
    return f"### The median of {len(old)} turns, and each turn\n\n{table}"


def pages(demo: Pages, large: Pages) -> str:
    rows = [
        (name, f"{ms:.0f}", f"{large[name][0]:.0f}", f"{large[name][0] / ms:.1f}", f"{queries} / {large[name][1]}")
        for name, (ms, queries) in demo.items()
    ]
    return _table(("page", "demo ms", "large ms", "×", "queries"), rows)


def collecting(small: Stages, large: Stages) -> str:
    rows = [
        (
            name,
            *(
                cell
                for count, timing in both
                for cell in (f"{count:,}", f"{timing.seconds:.1f}", max(timing.megabytes))
            ),
        )
        for name, *both in zip(small, small.values(), large.values(), strict=True)
    ]
    return _table(("Stage", *("Records", "Seconds", "Peak MB") * 2), rows)
