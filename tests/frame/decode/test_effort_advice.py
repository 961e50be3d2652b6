import pytest

from dnavt.frame.decode.effort_advice import Outlook, with_advice_on_effort

GOOD, POOR = Outlook(True, 600), Outlook(False, 7200)


@pytest.mark.parametrize(
    ("effort", "outlook", "advice"),
    [
        ("max", GOOD, "Sequence more"),
        ("max", None, "Sequence more"),
        ("quick", None, "Sequence more. A greater `--effort` would not help"),
        ("quick", POOR, "Decode again without `--effort quick`, which may be enough. If that fails too: sequence more"),
        (
            "normal",
            GOOD,
            "`--effort max` may be enough, and would take about 10 min more of one core. "
            "If that fails too: sequence more",
        ),
        (
            "normal",
            POOR,
            "Sequence more. `--effort max` is unlikely to be enough, and would take about 2 h more of one core",
        ),
    ],
)
def test_the_lab_comes_second_only_if_a_longer_search_has_a_chance(effort, outlook, advice):
    assert with_advice_on_effort("Sequence more", effort, outlook) == advice
