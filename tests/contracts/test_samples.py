from pathlib import Path

from contracts.imports.contract_list import ContractResource
from contracts.imports.readings import ReadingResource
from office.imports.loading import load
from tariffs.imports import SupplierResource

SAMPLES = Path(__file__).parent.parent / "samples"


def test_the_samples_load_and_a_second_load_changes_nothing(office):
    load(SupplierResource, (SAMPLES / "suppliers.csv").read_bytes(), name="suppliers.csv", actor=None)
    for kind, rows in ((ContractResource, 14), (ReadingResource, 168)):
        content = (SAMPLES / f"{kind.kind}.csv").read_bytes()
        first = load(kind, content, name="sample.csv", actor=None)
        assert (first.errors, first.new) == ([], rows)
        again = load(kind, content, name="sample.csv", actor=None)
        assert (again.errors, again.new, again.updated, again.unchanged) == ([], 0, 0, rows)
