import pytest

from tempoblocks.kernels import compilation


@pytest.fixture
def digest(tmp_path, monkeypatch):
    """Return a function that writes some modules of a made-up package, and hashes that of its kernels."""
    monkeypatch.setattr(compilation, "ROOT", tmp_path)

    def forget():
        compilation._digest.cache_clear()
        compilation._read_module.cache_clear()

    def write_and_hash(sources):
        for name, source in sources.items():
            (tmp_path / "tempoblocks" / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / "tempoblocks" / name).write_text(source)
        forget()
        return compilation._digest("tempoblocks.new.loops")

    yield write_and_hash
    forget()


@pytest.mark.parametrize(
    "statement",
    [
        "from tempoblocks.other.middle import STEP",
        "from tempoblocks.other import (\n    middle,\n)",
        "from tempoblocks.other import STEP",
        "import tempoblocks.other.middle as middle",
        "from ..other.middle import STEP",
    ],
)
def test_the_cache_follows_all_that_a_kernel_imports_and_nothing_else(digest, statement):
    first = digest(
        {
            "new/loops.py": statement,
            "other/__init__.py": "from .middle import STEP",
            "other/middle.py": "from tempoblocks.far import STEP\nimport tempoblocks.new.loops",
            "far.py": "STEP = 1",
        }
    )
    assert digest({"unused.py": "STEP = 2"}) == first
    assert digest({"far.py": "STEP = 2"}) != first
