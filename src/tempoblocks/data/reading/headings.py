"""What the usual names of columns mean."""

import re
from collections.abc import Collection, Iterator, Sequence
from itertools import permutations

from tempoblocks.data.reading.forms import looks_like_time


def _any(words: str) -> str:
    return f"(?:{'|'.join(words.split())})"


_SOURCE = _any("""source src from sender caller origin orig initiator payer rent checkout pickup pu start
                  departure""")
_TARGET = _any("""targets? tgt trg dst dest destination to recipients? receivers? callee called payee
                  responder return dropoff do end stop arrival""")
_NODE = _any("""station node vertex user account address addr ip host airport email location place zone
                person member player device wallet terminal dock kiosk stop""")
_ID = _any("id number num no nr code key idx index")
_PAIRED_NAMES = (
    ("u", "v"), ("u", "i"), ("i", "j"), ("user", _any("item page movie product subreddit artist target")),
    ("customer", _any("product item merchant")), ("ego", "alter"), ("actor", "partner"),
    ("subject", "object"), ("buyer", "seller"), ("follower", "followee"), ("rater", "ratee"),
    ("idorigh", "idresph"), ("client(?:ip)?|cip", "server(?:ip)?|sip"), ("head", "tail"),
)  # fmt: skip
_TWINS = (("1", "2"), ("0", "1"), ("a", "b"), ("i", "j"), ("u", "v"))
_NOT_A_NODE = re.compile(
    r"time|date|(lat|latitude|lng|lon|long|longitude|type|class|group|label|bytes)$"
    r"|^(port|at|ed|edat|ts|x|y|day|hour|year|month|v|x|col|column|field|var|feature)$"
)

_MOMENT = _any("time date datetime timestamp ts at day")
_UNIT = _any("s sec secs seconds ms millis us ns min minutes h hours days utc gmt local unix epoch") + "?"
_TIME_RANKS = (
    _any("(?:time|event)?timestamp datetime unixtime unixtimestamp epoch ts timeset") + _UNIT,
    _any("time t date when sent created createdat timeinterval onset zeit datum fecha") + _UNIT,
    rf".*{_any('start started begin departure pickup checkout')}{_MOMENT}{_UNIT}"
    rf"|(?:{_MOMENT}|t)?{_any('start begin departure')}{_UNIT}",
)
_END = re.compile(r"^t?(end|stop|finish|arriv|return|terminus)|dropoff|(end|ended|stop)(time|date|at|$)")
_LENGTH = re.compile(
    r"duration|elapsed|length|total|travel|response|wait|delay|latency|(air|talk|hold|run)time|zone|birth|^times$"
)
_STEP = re.compile(
    _any("step timestep tick day week month year hour minute second seconds frame round interval")
)
_COUNT = re.compile(
    rf"{_any('n count counts cnt weight w freq frequency')}|(n|num)(events|calls|trips|messages)"
)
_MEASURE = re.compile(
    r"weight|count|rating|score|value|amount|sign|dist|cost|penalty|size|label|type|id$|^[nw]$"
)
_DURATION = re.compile(
    rf"duration|elapsed|^dur$|^(t?end|stop|finish|terminus|ended){_MOMENT}?{_UNIT}$|^timeend$"
)
_LAYER = re.compile(
    r"^(layer|relation(ship)?|channel|medium|(edge|link|event|interaction)type)(id|name|type)?$"
)
_WEIGHT = re.compile(r"^(edge)?(weight|w|strength|similarity|rating|score|sign|amount|value)$")
_INDEX = re.compile(r"|index|idx|unnamed\d+|row|rowid|rownames")

_GROUP = _any("group class community cluster block department dept category team role type status")

END_RANK = 5  # of a time
START_END_RANK = 9  # of a pair
MISSING_WORDS = ("na", "n/a", "#n/a", "<na>", "nan", "nat", "null", "none", "\\n")


def plain(name: str) -> str:
    """Drop case, spaces and punctuation, so that `Start.Date` is `start_date`."""
    return re.sub(r"[\W_]", "", name.casefold())


def is_header(fields: Sequence[str], asked: Collection[str] = ()) -> bool:
    """Tell whether a row names the columns that were asked for, or a source and a target."""
    if len(fields) < 2 or any(looks_like_time(field) for field in fields[:4] if field not in asked):
        return False
    if asked and {plain(name) for name in asked} <= {plain(field) for field in fields}:
        return True
    # Twins such as a1 and a2 are as likely to be the names of nodes.
    ranks = [rank for rank, _, _ in end_pairs(fields)]
    return bool(ranks) and (min(ranks) < 10 or any(time_rank(field) is not None for field in fields))


def end_pairs(header: Sequence[str]) -> Iterator[tuple[int, int, int]]:
    """Yield (rank, source, target) for the columns that are named as a pair. The lowest rank is best."""
    names = [plain(name[:200]) for name in header[:200]]
    sources, targets = (
        [(n, rest) for n, name in enumerate(names) if (rest := _beside(word, name)) is not None]
        for word in (_SOURCE, _TARGET)
    )
    for source, rest in sources:
        for target, other in targets:
            ranks = _node_rank(rest), _node_rank(other)
            if source != target and (rest == other or max(ranks) < 3):
                if names[source] == "start" or names[target] in ("end", "stop"):  # may as well be times
                    yield START_END_RANK, source, target
                else:
                    yield max(ranks) + 4 * (rest != other), source, target
    for rank, words in enumerate(_PAIRED_NAMES, 10):
        for suffix in (_ID, "(?:name)?"):
            ends = [[n for n, name in enumerate(names) if re.fullmatch(w + suffix, name)] for w in words]
            if all(ends):
                pair = [ends[0][0], ends[1][0]]
                # An arc runs from its tail to its head, and a knowledge graph's fact the other way.
                source, target = sorted(pair) if words[0] == "head" else pair
                yield rank, source, target
                break
    for (source, first), (target, second) in permutations(enumerate(names[:30]), 2):
        stems = [re.sub(f"(?<=..){_ID}$", "", name) for name in (first, second)]
        stem = stems[0][:-1]
        if (
            stem == stems[1][:-1]
            and (stems[0][-1:], stems[1][-1:]) in _TWINS
            and not _NOT_A_NODE.search(stem)
        ):
            yield 50 + ("id" not in first), source, target


def _beside(word: str, name: str) -> str | None:
    """Return the rest of a name that starts or ends with the word, if a node may be called so."""
    rests = [
        name[:cut] if re.fullmatch(word, name[cut:]) else name[cut:]
        for cut in (range(len(name) + 1) if re.search(f"^{word}|{word}$", name[:60]) else ())
        if re.fullmatch(word, name[:cut]) or re.fullmatch(word, name[cut:])
    ]
    rest = min(rests, key=lambda rest: (_node_rank(rest), len(rest)), default=None)
    return None if rest is None or _NOT_A_NODE.search(rest) else rest


def _node_rank(rest: str) -> int:
    patterns = (f"{_NODE}?{_ID}|id{_NODE}", "", f"{_NODE}*(?:name)?", ".*")
    return next(rank for rank, pattern in enumerate(patterns) if re.fullmatch(pattern, rest))


def time_rank(name: str) -> int | None:
    """Rank a name as that of the time, from 0, the best, to `END_RANK`."""
    words = re.sub(r"(?<=[a-z])(?=[A-Z])|[\W_]+", " ", name[:100]).casefold().split()
    name = "".join(words)
    if _LENGTH.search(name):
        return None
    for rank, pattern in enumerate(_TIME_RANKS):
        if re.fullmatch(pattern, name):
            return min(rank, 1)  # "time" beside "start" is a real choice
    mentions_time = re.search(r"time(stamp)?$", name) or {"time", "date", "timestamp", "utc"} & set(words)
    if mentions_time or words[-1:] in (["at"], ["ts"]):
        return END_RANK if _END.search(name) else 3
    return 4 if _STEP.fullmatch(name) else None


def is_count(name: str) -> bool:
    return bool(_COUNT.fullmatch(plain(name)))


def is_duration(name: str) -> bool:
    """Tell whether a name is that of how long an event lasts, or of when it ends."""
    return bool(_DURATION.search(plain(name)))


def is_layer(name: str) -> bool:
    return bool(_LAYER.search(plain(name)))


def is_weight(name: str) -> bool:
    return bool(_WEIGHT.search(plain(name)))


def is_measure(name: str) -> bool:
    """Tell whether a name says that its numbers are something other than times."""
    return bool(_MEASURE.search(plain(name)) or _LENGTH.search(plain(name))) or is_count(name)


def is_quantity(name: str) -> bool:
    """Tell whether a name says that its values are not nodes."""
    return is_measure(name) and not plain(name).endswith(("id", "label"))


def is_calendar(name: str) -> bool:
    """Tell whether a name is that of one part of a date."""
    return plain(name) in ("year", "month", "day", "dayofmonth", "date", "hour", "minute")


def is_hour(name: str) -> bool:
    return plain(name) in ("hour", "hr", "hourofday", "hora", "heure", "stunde")


def is_plainly_time(name: str) -> bool:
    """Tell whether a name says "the time", with no word on whose."""
    return time_rank(name) == 0 or bool(re.fullmatch(_MOMENT + _UNIT, plain(name)))


def is_id(name: str) -> bool:
    return bool(re.search(rf"^id|(?:{_ID}|hash|sha|ref)$", plain(name)))


def is_index(name: str) -> bool:
    return bool(_INDEX.fullmatch(plain(name)))


def node_rank(name: str) -> int | None:
    """Rank a name as that of the nodes in a list of them. The lowest is best."""
    return _first_match(name, "node", f"{_NODE}?id", f"{_NODE}(?:{_ID}|name|s)?|names?")


def label_rank(name: str) -> int | None:
    return _first_match(name, "group", f"{_GROUP}(?:id|name|label)?", "label")


def _first_match(name: str, *patterns: str) -> int | None:
    return next((rank for rank, pattern in enumerate(patterns) if re.fullmatch(pattern, plain(name))), None)
