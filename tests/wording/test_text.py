import unicodedata

from hypothesis import given
from hypothesis import strategies as st

from tempoblocks.wording.text import plain


@given(st.text(st.characters(), max_size=40))
def test_plain_text_is_short_and_holds_no_control_code(text):
    safe = plain(text, 20)
    assert len(safe) <= 20
    assert not {unicodedata.category(letter) for letter in safe} & {"Cc", "Cs", "Zl", "Zp"}


def test_plain_text_keeps_other_scripts():
    assert plain("東京 ليلى Zoë $x$") == "東京 ليلى Zoë $x$"
