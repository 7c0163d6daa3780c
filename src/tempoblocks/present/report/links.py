"""Where names lead, and finding them in the sentences of the findings."""

import re
from collections import Counter
from typing import NamedTuple
from urllib.parse import quote

from tempoblocks.data.events import plural
from tempoblocks.findings.names import named
from tempoblocks.model import Model
from tempoblocks.present.report.directory import NodeDirectory
from tempoblocks.present.words.segments import worst_segment
from tempoblocks.wording.groups import group_name
from tempoblocks.wording.text import plain
from tempoblocks.wording.timescale import MONTH_NAMES, MONTHS, WEEKDAYS

LONGEST_PHRASE = 150
WORD_START = re.compile(r"(?<![^\s(])[^\s(]")
WORD_END = re.compile(r"(?=[.,;:)]*(?:\s|$))")
FLAG = re.compile(r"(?<![^\s(])(--[a-z][\w-]*|-[RKH]\b|\d{4}-\d\d-\S+)")  # with dates, kept whole on a line
# What stands before the name of a group or of a node, and after that of a group.
BEFORE_GROUP = re.compile(r"\b[Gg]roups? $|\bgroups [^;:]* and $")
AFTER_GROUP = re.compile(r" \([\d,]+ nodes?\b")
BEFORE_NODE = re.compile(r"(?:[:;,]|\b(?:from|to|between|and|with|of)) $")
# Words of the sentences that may stand where a name does.
NOT_NAMES = {
    *("a", "all", "about", "against", "and", "before", "each", "events", "group", "groups", "it", "its"),
    *("only", "other", "the", "them", "there", "they", "time", "where", "which", "who", "with", "Day"),
    *WEEKDAYS,
    *MONTHS,
    *MONTH_NAMES,
}


class Phrase(NamedTuple):
    text: str
    href: str = ""
    is_flag: bool = False


def address(kind: str, key: object) -> str:
    return f"#{kind}={quote(str(key), safe=':', errors='backslashreplace')}"


class Linker:
    """The findings are saved as sentences, so a name is known by its spelling and by the words around it."""

    def __init__(self, model: Model, directory: NodeDirectory, levels: list[int]) -> None:
        self.parameters = named(model)
        self.directory = directory
        self.groups = {group_name(self.parameters, group): group for group in range(model.n_groups)}
        # A name that both sides of a bipartite log have could be either's.
        uses = Counter(directory.names)
        self.nodes = {name: place for place, name in enumerate(directory.names) if uses[name] == 1}
        self.places = _places(model, levels)

    def node(self, node: int) -> Phrase:
        place = self.directory.subset.place[node]
        if place == len(self.directory.nodes):
            return Phrase(plain(self.parameters.nodes[int(node)], 60))
        return Phrase(plain(self.directory.names[place], 60), address("node", self.directory.keys[place]))

    def group(self, group: int) -> Phrase:
        return Phrase(group_name(self.parameters, group), address("group", group))

    def phrases(self, text: str) -> list[Phrase]:
        """Cut a text into links, flags and what lies between. The longest name at each word wins."""
        ends = [end.start() for end in WORD_END.finditer(text)]
        phrases, done = [], 0
        for start in (word.start() for word in WORD_START.finditer(text)):
            candidates = [end for end in ends if done <= start < end <= start + LONGEST_PHRASE]
            for end in reversed(candidates):
                if href := self._href(text[:start], text[start:end], text[end:]):
                    phrases += [*_with_flags(text[done:start]), Phrase(text[start:end], href)]
                    done = end
                    break
        return phrases + _with_flags(text[done:])

    def _href(self, before: str, words: str, after: str) -> str:
        if words in self.places:
            return self.places[words]
        if words in self.groups and (
            " & " in words or AFTER_GROUP.match(after) or BEFORE_GROUP.search(before)
        ):
            return address("group", self.groups[words])
        name = words.removeprefix("node ")
        if name not in self.nodes:
            return ""
        is_word = any(map(str.isalpha, name)) and name not in NOT_NAMES
        if name != words or (is_word and BEFORE_NODE.search(before)):
            return address("node", self.directory.keys[self.nodes[name]])
        return ""


def _places(model: Model, levels: list[int]) -> dict[str, str]:
    """Return the phrases that lead to one place wherever they stand."""
    assert model.findings is not None
    found = model.findings
    places = {
        plural(len(found.changes), "lasting change"): "#changes",
        plural(len(found.surprises), "surprise"): "#surprises",
        f"{plural(len(found.node_findings), 'finding')} about single nodes": "#node-findings",
        plural(model.n_groups, "group"): "#groups",
        plural(model.n_segments, "segment"): "#segments",
    }
    places |= {f"{word} {level}": f"#level-{level}" for level in levels for word in ("level", "Level")}
    if (worst := worst_segment(model)) is not None:
        places[f"Segment {worst}"] = f"#segment-{worst}"
    names = found.roles.names if found.roles else []
    places |= {f"{plain(name)} (role {role})": address("role", role) for role, name in enumerate(names)}
    return places | ({f"{len(names)} roles": "#roles"} if names else {})


def _with_flags(text: str) -> list[Phrase]:
    return [Phrase(part, is_flag=k % 2 == 1) for k, part in enumerate(FLAG.split(text)) if part]
