import pytest

from dnavt.wording import counted


@pytest.mark.parametrize(
    ("arguments", "text"),
    [
        ((0, "read"), "0 reads"),
        ((1, "byte"), "1 byte"),
        ((2500, "read"), "2,500 reads"),
        ((1, "read has", "reads have"), "1 read has"),
        ((2, "read has", "reads have"), "2 reads have"),
    ],
)
def test_a_noun_agrees_with_its_count(arguments, text):
    assert counted(*arguments) == text
