"""What a page is called, if its user does not say."""

import os
import re
from pathlib import Path

from tempoblocks.data.events import Events, plural
from tempoblocks.model.provenance import Provenance
from tempoblocks.wording.text import distinct, plain

UNTITLED = "Groups and levels of a network"
LONGEST_TITLE = 200
ENDINGS = re.compile(r"(\.[a-z][a-z0-9]{0,6}){1,2}$", re.IGNORECASE)
# A name made only of these words, digits and signs could be that of any log.
COMMON_WORDS = re.compile(
    r"all|csv|data|dataset|desktop|documents|downloads|edgelist|edges|events|exports?|files?|inputs?|logs?"
    r"|network|out|outputs?|part|raw|rows|shards?|table|te?mp|var|home|root|users",
    re.IGNORECASE,
)


def title_of(given: str | None, provenance: Provenance, events: Events) -> str:
    """Take the name of the first file less its endings, or that of its folder if the file's says nothing."""
    if given is not None and str(given).strip():
        return plain(given, LONGEST_TITLE)
    files = events.origin.files or distinct(provenance.input.files if provenance.input else ())
    paths = [Path(file) for file in files if file != "-"]
    if not paths:
        phrase = events.origin.description
        fits = " " in phrase and len(phrase) <= 40
        return plain(phrase[0].upper() + phrase[1:]) if fits else UNTITLED
    name = ENDINGS.sub("", paths[0].name) or paths[0].name
    folder = Path(os.path.abspath(paths[0])).parent  # noqa: PTH100 - links are not to be followed
    if not _tells(name) and _tells(folder.name) and str(folder) != os.path.expanduser("~"):  # noqa: PTH111
        return plain(folder.name, LONGEST_TITLE)
    more = f" and {plural(len(paths) - 1, 'more file')}" if paths[1:] else ""
    return plain(name or UNTITLED, LONGEST_TITLE) + more


def _tells(name: str) -> bool:
    return any(not COMMON_WORDS.fullmatch(word) for word in re.findall(r"[^\W\d_]+", name))
