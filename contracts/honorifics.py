"""様 or 御中, chosen from a name."""

import re

ORGANISATION = re.compile(r"会社|法人|組合|[㈱㈲]|[(（][株有][)）]|(病院|医院|学校|センター|ホテル|旅館|工場|店|役所)$")

# 殿 also ends surnames and the names of halls.
_HONORIFIC = re.compile(r"(様|御中|各位|さま|\s(殿|どの|さん|先生)|.{3}[^御神宮本拝\s]殿)[)）]?\s*$")
_LEGAL_FORM = re.compile(r"(株式|有限|合同|合資|合名|相互)会社|\S*法人(社団|財団)?|[㈱㈲]|[(（][株有][)）]")
_TITLE = re.compile(r"取締役|代表|理事|担当|支配人|住職|主任|(社|会|院|園|校|店|所|部|課|係|室|館|局|工場|組合)長")
# Endings of the names of organisations and departments. 阿部 and 服部 are surnames, not departments.
_BODY = re.compile(
    r"(\S\S部|[会社課係室所店局科場館園院校寮組堂屋棟団署庁班]|法人|組合|[㈱㈲]|[(（][株有][)）]"
    r"|商事|[工産興企農漁]業|建設|物産|食品|製[作菓薬]|電[機気工]|運[輸送]|不動産|住宅|大学|総務|経理|[ァ-ヺー]{4})[)）]?$"
)
_PERSONAL_NAME = re.compile(r"[ぁ-ゖ々〆㐀-鿿豈-\ufaff\U00020000-\U000e01efヶノ]{1,6}|[ァ-ヺー]{2,3}")


def has_honorific(name: str) -> bool:
    return bool(_HONORIFIC.search(name))


def honorific_for(name: str) -> str:
    """御中 is for an organisation. A name that ends in a person's name or job title takes 様."""
    return "御中" if ORGANISATION.search(name) and not _ends_in_a_person(name) else "様"


def _ends_in_a_person(name: str) -> bool:
    _own_name, *rest = _LEGAL_FORM.sub(" ", name).split() or [""]
    if any(map(_TITLE.search, rest[:-1])):
        return not ORGANISATION.search(rest[-1])
    if _BODY.search(name.strip()):
        return False
    return bool(_TITLE.search(name) or (rest and _PERSONAL_NAME.fullmatch(rest[-1])))
