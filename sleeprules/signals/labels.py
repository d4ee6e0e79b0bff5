"""What a channel's label says about where it was recorded."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

Kind = Literal["eeg", "mastoid", "eye", "chin", "other", "unknown"]


@dataclass(frozen=True)
class Label:
    """`site` is measured against `reference`; `flipped` says that the file has them the other way round.

    EEG sites are electrodes ("c4"), regions ("central"), a number or "". Eye sites are "left", "right",
    "both", "vertical" or "". Chin sites are "1", "2", "3", "centre", "both" or "".
    The reference is an electrode, "linked" for both mastoids, another word of the label, or "".
    """

    kind: Kind
    site: str = ""
    reference: str = ""
    flipped: bool = False
    vague: bool = False  # a muscle that the label does not name


MASTOIDS = ("m1", "m2", "linked")
_SCALP = r"(?:fp|af|fc|ft|cp|tp|po|[fctpo])(?:z|10|[1-9])"
_ELECTRODE = rf"{_SCALP}|[ma][12]"
_FRONT_TO_BACK = ("fp", "af", "f", "fc", "ft", "c", "t", "cp", "tp", "p", "po", "o")
_OTHER = re.compile(
    r"\b(imp|off\b|qual|ecg|ekg|tib|lat\d?\b|rat\d?\b|[lr]?arm|[lr]?leg|jambe|bein|hand|intercost|plm|[ds]x\d"
    r"|diaph|masset|flex|ext|delt|fds|resp|temp\b|thor|abd|chest|ther|flow|airflow|naf|nasal|snor|phono|audio"
    r"|s[ap]o2|osat|puls|pleth|pos|event|mark|trig|status|hypno|voltage|rip\b|acc|dc\d|(la|ra|ll)\b)|leg\b|\$"
)
_EYES = {
    "left": r"e1|loc|le?og|eog[lg1]|(left|lt|l)(eye|eog)|(eye|eog)left",
    "right": r"e2|roc|re?og|eog[rd2]|(right|rt|r)(eye|eog)|(eye|eog)right",
}
_SIDES = {
    "left": ("l", "lt", "left", "g", "gauche", "li", "links", "sin", "sx", "1"),
    "right": ("r", "rt", "right", "d", "droit", "droite", "re", "rechts", "dx", "2"),
}
_CHIN_SITES = {"l": "1", "r": "2", "z": "centre", "c": "centre", "ctr": "centre", "a": "centre"}
_CHIN_SITES |= {
    "left": "1",
    "right": "2",
    "1": "1",
    "2": "2",
    "3": "3",
    "center": "centre",
    "centre": "centre",
}
_CHIN = r"chin|subm(?:ent[a-z]*)?|menton|mentalis|kinn|milo"
_REFERENCES = {"ler": "linked", "cle": "linked", "le": "linked", "lm": "linked", "a1": "m1", "a2": "m2"}
_REFERENCES |= {"ref": "", "av": "avg", "car": "avg"}
_REGIONS = {"front": "frontal", "cent": "central", "occ": "occipital"}
_REGION_ELECTRODES = {"frontal": ("f3", "f4"), "central": ("c3", "c4"), "occipital": ("o1", "o2")}


def _words(text: str) -> list[str]:
    text = re.sub(r"[ma]1[ +/_-]?[ma]2(?![0-9])|[ma]2[ +/_-]?[ma]1(?![0-9])", " linked ", text)
    text = re.sub(r"\b0([12])(?=\W*[ma][12])", r"o\1", text)  # a zero typed for the letter
    text = re.sub(r"\b(eeg|psg|pol)(?=\w)", r"\1 ", text)
    words: list[str] = []
    for word in re.findall(r"[a-z0-9]+", text):
        glued = re.fullmatch(rf"({_ELECTRODE}|e[12]|[lr]oc)({_ELECTRODE}|e[12]|[lr]oc)", word)
        words += glued.groups() if glued else [re.sub(r"^([fcpo]z)\d$", r"\1", word)]
    return [word for word in words if word not in ("psg", "pol")]


def _reference(words: list[str]) -> str:
    return " ".join(_REFERENCES.get(word, word) for word in words).strip()


@lru_cache(maxsize=4096)
def parse_label(label: str) -> Label:
    text = unicodedata.normalize("NFKD", label).encode("ascii", "ignore").decode().lower().replace("_", " ")
    if _OTHER.search(text):
        return Label("other")
    words = _words(text)
    return _eye(words) or _chin(words) or _eeg(words) or Label("unknown")


def _eye(words: list[str]) -> Label | None:
    named = [(at, side) for at, word in enumerate(words) for side in _EYES if re.fullmatch(_EYES[side], word)]
    if not named and any(word in ("eog", "eye", "eyes") for word in words):
        named = [(at, side) for at, word in enumerate(words) for side in _SIDES if word in _SIDES[side]]
    if len({side for _, side in named}) == 2:
        return Label("eye", "both", flipped=named[0][1] == "right")
    if named:
        at, side = named[-1]
        if at and _reference(words[at - 1 : at]) in MASTOIDS:
            return Label("eye", side, _reference(words[at - 1 : at]), flipped=True)
        rest = [word for word in words[at + 1 :] if not re.fullmatch("eog|eye|hor.*", word)]
        return Label("eye", side, _reference(rest))
    if any(re.fullmatch(r"[hv]?eog[hv]?|eyes?", word) for word in words):
        vertical = any(re.fullmatch(r"veog|eogv|v|vert.*|upper|lower", word) for word in words)
        return Label("eye", "vertical" if vertical else "")
    return None


def _chin(words: list[str]) -> Label | None:
    text = " ".join(words)
    named = re.search(rf"(\b[lrc]?|emg)({_CHIN})", text) or re.search(r"\bemg sm\b", text)
    if not named and not re.search(r"\b[lrc]?emg", text):
        return None
    rest = re.findall(r"[a-z]+|\d", re.sub(rf"{_CHIN}|emg|\b(sm|eeg)\b", " ", text))
    sites = [_CHIN_SITES[word] for word in rest if word in _CHIN_SITES]
    others = [word for word in rest if word not in _CHIN_SITES]
    if not named and set(others) - {"ref"}:
        return Label("unknown")
    site = "both" if len(sites) > 1 else "".join(sites)
    return Label("chin", site, _reference(others), vague=not named)


def _depth(electrode: str) -> int:
    return _FRONT_TO_BACK.index(electrode.rstrip("z0123456789"))


def is_scalp(site: str) -> bool:
    return bool(re.fullmatch(_SCALP, site))


def _eeg(words: list[str]) -> Label | None:
    says_eeg = "eeg" in words
    words = [word for word in words if word != "eeg"]
    first, rest = _reference(words[:1]), _reference(words[1:])
    if first in MASTOIDS:
        return Label("eeg", rest, first, flipped=True) if is_scalp(rest) else Label("mastoid", first, rest)
    if is_scalp(first):
        if is_scalp(rest) and _depth(rest) < _depth(first):
            return Label("eeg", rest, first, flipped=True)
        return Label("eeg", first, rest)
    for word in words:
        region = next((_REGIONS[stem] for stem in _REGIONS if word.startswith(stem)), None)
        sides = [side in words for side in ("l", "left", "r", "right")]
        if region and any(sides):
            return Label("eeg", _REGION_ELECTRODES[region][any(sides[2:])], "linked")
        if region and (says_eeg or words == [region]):
            return Label("eeg", region)
    if first == "hb" and rest in ("1", "2"):  # a headband's forehead leads
        return Label("eeg", f"af{6 + int(rest)}")
    if says_eeg and re.fullmatch(r"|\d+|sec(ondary)?", " ".join(words)):
        return Label("eeg", "2" if first.startswith("sec") else first.lstrip("0"))
    return None
