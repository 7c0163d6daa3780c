"""MkDocs hooks that make README.md the manual's front page, and its table of pages the menu."""

import re
from pathlib import Path

from mkdocs.structure.files import File

ROOT = Path(__file__).parents[1]
README = (ROOT / "README.md").read_text(encoding="utf-8")
BESIDE_README = ("CITATION.cff", "LICENSE")


def on_config(config):
    table = "\n".join(line for line in README.splitlines() if line.startswith("| ["))
    pages = re.findall(r"\[([^]]+)]\(docs/([\w-]+\.md)\)", table)
    config.nav = [{"Overview": "index.md"}, *({title: page} for title, page in pages)]


def on_files(files, config):
    files.append(File.generated(config, "index.md", content=README.replace("](docs/", "](")))
    for name in BESIDE_README:
        files.append(File.generated(config, name, abs_src_path=str(ROOT / name)))
