"""The tariff files that the calculator uses: the shipped ones, and any others that it is given."""

from collections.abc import Iterable

from tariffs.engine.definition import Version
from tariffs.engine.errors import CannotPrice, Cause
from tariffs.engine.text import translatable as _
from tariffs.files import TariffFile, shipped_versions


class Shelf:
    def __init__(self, given: Iterable[TariffFile] = ()) -> None:
        """A file in `given` replaces a shipped one of the same tariff and date."""
        dated = {(file.tariff, file.effective_from): file for file in (*shipped_versions(), *given)}
        self._files = [dated[key] for key in sorted(dated)]

    def files_of(self, code: str) -> list[TariffFile]:
        if not (files := [file for file in self._files if file.tariff == code]):
            known = ", ".join(dict.fromkeys(file.tariff for file in self._files))
            raise CannotPrice(Cause.VERSION, _("No tariff “{code}”; there are {known}."), code=code, known=known)
        return files

    def versions_of(self, code: str) -> list[Version]:
        return [Version(index, file.effective_from, file.definition) for index, file in enumerate(self.files_of(code))]

    def general_versions(self, supplier: str) -> list[Version]:
        codes = {file.tariff for file in self._files if file.is_general and file.supplier == supplier}
        if len(codes) != 1:
            raise CannotPrice(
                Cause.GENERAL_TARIFF,
                _("One general tariff of {supplier} is needed, not {count}. Give its file, with is_general: true."),
                supplier=supplier,
                count=len(codes),
            )
        return self.versions_of(codes.pop())
