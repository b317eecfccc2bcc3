"""What the names in a file say: which axis a label belongs to, and which quantity a number is."""

import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

SUFFIX = "(id|idx|index|name|label|no|number)?"
_UE = "ue|user"
_RRH = "rrh|rru|ap|bs|ru|oru|trp|gnb|enb|gnodeb|enodeb|accesspoint|basestation|radiounit"
# A ray tracer's words. They hold in the downlink, so plain words in the same file outrank them.
_RECEIVER = "rx|receiver"
_SENDER = "tx|transmitter|cell|sector"

# The headers of a column of ids, once `squashed`: the usual ones, and then all that are known.
UE = f"({_UE}|k|rx){SUFFIX}"
RRH = f"({_RRH}|m|l|tx){SUFFIX}"
ANY_UE = f"({_UE}|k|{_RECEIVER}|userequipment|terminal|device|mobile|phone|ms|sta)s?{SUFFIX}"
ANY_RRH = f"(serving)?({_RRH}|m|l|{_SENDER}|site|mast|antenna|pci)s?{SUFFIX}"
INDEX = r"id|idx|index|name|label|no|nr|number|row|unnamed\d+|level\d"
CORNER = f"({UE}|{RRH}|{ANY_UE}(by|vs|x)?{ANY_RRH}|{ANY_RRH}(by|vs|x)?{ANY_UE}|unnamed0)?{SUFFIX}(db)?"

_QUANTITIES = {  # the first that matches a name's `words`
    "power": r"db[mw]\b|\b(rsrp|rssi?|prx|mw|watts?)\b|^(?!.*\b(gains?|loss|channel)\b).*\b(power|pwr)\b",
    "over noise": r"(over|to) ?noise|\bgnr\b",
    "snr": r"\b(snr|sinr|cnr)",
    "loss": r"loss(es)?(db)?\b|\b(pl|attenuation)(db)?\b",
    "other": r"\b(dist|distances?|pos|positions?|locations?|coord\w*|[xyz]|lat|lon|lng|latitude|longitude"
    r"|height|angles?|azimuth|elevation|delays?|mask|los|serving|rates?|pilots?|noise|shadowing|time"
    r"|freq\w*)\b",
    "gain": r"gains?(db)?\b|\b(betaa?s?|lsfc?|large scale|g)(db)?\b",
}
GAINS = ("gain", "loss", "over noise")
_SETTING = re.compile(  # as in "Tx power in dBm: 23", which says nothing of the numbers below it
    r"((\b[^\W\d]++[ ()\[\]]*+){1,4}[:=]|dBm[ )\]]*+)\s*[-+\u2212]?[\d.]++(?! ?(ue|user|ap|rrh|x)s?\b)", re.I
)
_LEADING_WORDS = r"^((path|loss|pathloss|pl|gain|beta|db|to|from|of) )+"  # as in "path loss to AP 1"
_TITLE_LENGTH = 300  # no more of a title is searched


class Axis(NamedTuple):
    """What some labels are the labels of."""

    name: str
    """`ue` or `rrh`."""
    is_plain: bool
    """False for a ray tracer's words, whose meaning depends on the direction."""


_OPENING_WORDS = {
    Axis("ue", True): _UE,
    Axis("rrh", True): f"{_RRH}|access point|base station|radio unit|o ru|[ge]node b",
    Axis("ue", False): _RECEIVER,
    Axis("rrh", False): _SENDER,
}


def normalised(label: str) -> str:
    """One spelling for labels that differ only in their Unicode form, or in the spaces around them."""
    return unicodedata.normalize("NFKC", label).strip()


def squashed(name: str) -> str:
    return re.sub(r"[\W_]", "", normalised(name).lower())


def words(name: str) -> str:
    """Lower-case words and numbers: `gainOverNoisedB2` is `gain over noise db 2`."""
    spaced = re.sub(r"dB(?=m?(?![a-z]))", " db", normalised(name))
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", spaced)
    return " ".join(re.findall(r"[^\W\d_]+|\d+", spaced.lower()))


def quantity(name: str) -> str | None:
    """`gain`, `loss`, `over noise`, `snr`, `power`, `other`, or None if the name does not say."""
    text = words(name)
    found = [kind for kind, pattern in _QUANTITIES.items() if re.search(pattern, text)]
    return "gain" if found == ["other", "gain"] else next(iter(found), None)


def says_db(name: str) -> bool:
    return re.search(r"db\b", words(name)) is not None


def is_measure(label: str) -> bool:
    """Whether a label is a quantity with its unit: `noise_dBm` or `height (m)`, but not `Building M`."""
    unit = re.search(r"(db[mw]|\b(rsrp|rssi|snr|sinr|k?m|deg|rad|m?s|[kmg]?hz|m?w|db))$", words(label))
    return unit is not None and quantity(label) is not None


def is_unit(cell: str) -> bool:
    """Whether a cell under a header gives its column's unit."""
    return re.fullmatch("db[mw]?|linear|m?w|k?m|met(re|er)s?|deg(rees)?", squashed(cell)) is not None


def statement(title: str) -> str:
    """What a title, or the name of a file, says that the numbers are. A setting, as 20 dBm, is not that."""
    text = words(_SETTING.sub(" 0 ", title[:_TITLE_LENGTH]))
    text = re.sub(r"\b(\d+ db[mw]?|(p?tx|transmit\w*|noise|pilot)( power)?( in)? db[mw])\b", "0", text)
    if re.search(r"\bgains? (over|to) noise", text):
        return "gain over noise dB" if says_db(text) else "gain over noise"
    if re.search(r"(gains?|loss|beta) dbm", text) is None and re.search(r"gain|loss|beta|fading", text):
        return "path loss dB" if "loss" in text and "gain" not in text and says_db(text) else ""
    found = re.search(r"\b(rsrp|rssi|prx|(received|rx) power|(\w+ )?dbm|si?nr( in)? db|^si?nr$)\b", text)
    return found[0] if found else ""


def counts_in(title: str) -> list[tuple[str, int]]:
    """The whole numbers that a title names, as in "K = 3" or "6 APs", but not "3 UEs per pilot"."""
    text = title[:_TITLE_LENGTH]
    named = re.findall(r"\b((?:(?i:number of) )?\w+) ?[=:] ?(\d+)(?=\s*(?:$|[,;)]|\w+ ?[=:]))", text)
    counted = re.findall(r"(?<![\w.-])(?<!of )(\d+) (\w+s)\b(?! (?:per|each|of|a)\b)", text)
    return [(name, int(count)) for name, count in named] + [(name, int(count)) for count, name in counted]


def axis_of(labels: Sequence[str] | None) -> Axis | None:
    """The axis, if every label opens with a word for it."""
    texts = [re.sub(_LEADING_WORDS, "", words(label)) for label in dict.fromkeys(labels or ())]
    for axis, pattern in _OPENING_WORDS.items():
        if texts and all(re.match(rf"({pattern})s?\b", text) for text in texts):
            return axis
    return None


def axes_in(corner: str) -> list[str]:
    """The names in a corner cell: `AP\\UE` has that of the rows, then that of the columns."""
    text = squashed(corner)
    for first, second in ((ANY_UE, ANY_RRH), (ANY_RRH, ANY_UE)):
        if both := re.fullmatch(f"(?P<rows>{first})(by|vs|x)?(?P<columns>{second})(db)?", text):
            return [_without_suffix(both["rows"]), _without_suffix(both["columns"])]
    return [_without_suffix(text)] if re.fullmatch(CORNER, text) else []


def _without_suffix(name: str) -> str:
    return re.sub(f"{SUFFIX}$", "", name, count=1)


def rows_in(title: str) -> str:
    """The word for the rows in a title such as "AP by UE" or "rows: APs", or nothing."""
    text = words(title[:_TITLE_LENGTH])
    axis = f"({_UE}|{_RRH})s?"
    found = re.search(rf"\brows? (?:are |is )?(?:the )?{axis}\b|\bone row (?:per|for each) {axis}\b", text)
    found = found or re.search(rf"(?<!\d )\b{axis} (?:by|x) (?:{_UE}|{_RRH})s?\b", text)
    return next(filter(None, found.groups())) if found else ""


def counts_up(labels: Sequence[str]) -> bool:
    """Whether the labels are only the numbers from 0, or from 1."""
    return any(list(labels) == [str(first + i) for i in range(len(labels))] for first in (0, 1))


def loosely(label: str) -> str:
    """A label without its case, punctuation, leading zeros and `.0`."""
    return re.sub(r"\b0+(?=\d)", "", words(re.sub(r"\.0+$", "", label.lower())))


def key(label: str) -> str:
    """The number of a label such as `UE 03` or `user_3`, and any other label `loosely`."""
    return re.sub(rf"^({_UE}|{_RRH}|{_RECEIVER}|{_SENDER}) (?=\d+$)", "", loosely(label))


def order_of(labels: Sequence[str], wanted: Sequence[str]) -> list[int] | None:
    """Where in `labels` each of the `wanted` is, or None unless they are the same names, however spelt."""
    for spelling in (normalised, key):
        own = [spelling(label) for label in labels]
        theirs = [spelling(label) for label in wanted]
        place = {name: i for i, name in enumerate(own)}
        if len(place) == len(own) and sorted(own) == sorted(theirs):
            return [place[name] for name in theirs]
        if own == theirs:
            return list(range(len(own)))
    return None
