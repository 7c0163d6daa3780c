"""One colour for each level and each group, and one ramp for rates."""

import numpy as np

# Okabe and Ito's seven, then five of Paul Tol's, which all stay apart under colour blindness.
HUES = (
    *("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#f0e442"),
    *("#332288", "#882255", "#bbbbbb", "#999933", "#99ddcc"),
)
# Paul Tol's light ones and a violet, so that a group is not taken for a level.
TINTS = ("#77aadd", "#ee8866", "#44bb99", "#eedd88", "#bb99dd", "#ffaabb", "#99ddff", "#bbcc33", "#aaaa00")
RAMP = ("#f6f7fb", "#c9cfe3", "#8b96c0", "#4c5590", "#161a40")  # greyish, so that it is no level's colour
INK = "#1b2130"
WHITE = "#ffffff"


def level_colour(level: int) -> str:
    """Past the distinct hues, go round them again, paler and darker by turns."""
    turn, hue = divmod(level, len(HUES))
    return mix(HUES[hue], WHITE if turn % 2 else "#000000", 0.9 * turn / (turn + 1))


def group_colour(group: int) -> str:
    return TINTS[group % len(TINTS)]


def rate_colour(position: float) -> str:
    """Return the colour of the ramp, from 0 to 1."""
    place = position * (len(RAMP) - 1)
    below = min(int(place), len(RAMP) - 2)
    return mix(RAMP[below], RAMP[below + 1], place - below)


def ink_on(colour: str) -> str:
    """Return the colour of text that is legible on this one."""
    luminance = (_channels(colour) / 255) ** 2.2 @ [0.2126, 0.7152, 0.0722]
    return "#000000" if luminance > 0.18 else WHITE


def mix(colour: str, other: str, share: float) -> str:
    channels = _channels(colour) * (1 - share) + _channels(other) * share
    return "#" + bytes(round(channel) for channel in channels).hex()


def _channels(colour: str) -> np.ndarray:
    return np.array(list(bytes.fromhex(colour[1:])))
