"""Normalised search keys, stored beside names and addresses so that any spelling finds them."""

import re
import unicodedata
from typing import Any

import jaconv
from django.db import models

# Banks write small kana large, and people type the common form of a variant kanji.
ALIKE = str.maketrans(
    "ァィゥェォッャュョヮヵヶヂヅ髙﨑嵜𠮷德濵濱邊邉齋齊澤", "アイウエオツヤユヨワカケジズ高崎崎吉徳浜浜辺辺斎斉沢"
)
SEPARATORS = re.compile(r"[\s\x00\-‐-―−ー・.()〒]|(?<=\d)(?:丁目|番地?|号)")


def search_key(text: str) -> str:
    folded = jaconv.hira2kata(unicodedata.normalize("NFKC", text)).casefold().translate(ALIKE)
    return SEPARATORS.sub("", folded)


def containing_words(words: str, field: str = "search_key") -> models.Q:
    """A filter for keys that contain every word. Words that are only punctuation match nothing."""
    keys = [key for word in words.split()[:10] if (key := search_key(word))]
    return models.Q(*((f"{field}__contains", key) for key in keys)) if keys else models.Q(pk__in=[])


class SearchKeyField(models.TextField):
    """Recomputed from the fields named in `of` whenever its record is saved.

    The former values of the fields in `remembers` are kept on further lines, so that they are still found.
    """

    def __init__(self, of: tuple[str, ...] = (), remembers: tuple[str, ...] = ()) -> None:
        super().__init__(editable=False, default="")
        self.of, self.remembers = of, remembers

    def deconstruct(self) -> Any:
        name, path, _args, _options = super().deconstruct()
        return name, path, [], {"of": self.of}

    def pre_save(self, model_instance: models.Model, add: bool) -> str:
        parts = {name: search_key(getattr(model_instance, name)) for name in self.of}
        key = " ".join(parts.values())
        if self.remembers and (stored := getattr(model_instance, self.attname)):
            line, *former = stored.split("\n")
            former += [old for name, old in zip(self.of, line.split(" "), strict=False) if name in self.remembers]
            key = "\n".join([key, *(old for old in dict.fromkeys(former) if old and old not in parts.values())])
        setattr(model_instance, self.attname, key)
        return key


@SearchKeyField.register_lookup
class Contains(models.Lookup):
    """On PostgreSQL, the SQL is written to use the index on a key's characters, or the trigram index for ASCII."""

    lookup_name = "contains"

    def as_sql(self, compiler: Any, connection: Any) -> Any:
        key, params = self.process_lhs(compiler, connection)
        return f"instr({key}, %s) > 0", (*params, self.rhs)

    def as_postgresql(self, compiler: Any, connection: Any) -> Any:
        key, params = self.process_lhs(compiler, connection)
        # Nearly every key has every digit, so those would narrow nothing.
        if non_ascii := [character for character in self.rhs if not character.isascii()]:
            found = f"(strpos({key}, %s) > 0 AND string_to_array({key}, NULL) @> %s::text[])"
            return found, (*params, self.rhs, *params, non_ascii)
        return f"{key} LIKE %s", (*params, f"%{connection.ops.prep_for_like_query(self.rhs)}%")
