"""One self-contained page about a model.

Its pictures are written as SVG and HTML: they fit any screen, and need no slow import of Matplotlib.
"""

from tempoblocks.present.report.page import render

__all__ = ["render"]
