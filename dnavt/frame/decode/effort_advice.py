"""How a failed decode advises a longer search of the same reads. It is the one remedy that needs no lab."""

from typing import NamedTuple

from dnavt.wording import duration


class Outlook(NamedTuple):
    """What the widest beams would do with the reads that are still open."""

    may_be_enough: bool
    cpu_seconds: float


def with_advice_on_effort(remedy: str, effort: str, outlook: Outlook | None) -> str:
    """The remedy, which comes second if a greater effort may spare it. With no outlook, too few reads are open."""
    if effort == "max":
        return remedy
    if outlook is None:
        return f"{remedy}. A greater `--effort` would not help"
    otherwise = f"If that fails too: {remedy[0].lower()}{remedy[1:]}"
    if effort == "quick":  # Its narrow beams allow no forecast.
        return f"Decode again without `--effort quick`, which may be enough. {otherwise}"
    cost = f"about {duration(outlook.cpu_seconds)} more of one core"
    if outlook.may_be_enough:
        return f"`--effort max` may be enough, and would take {cost}. {otherwise}"
    return f"{remedy}. `--effort max` is unlikely to be enough, and would take {cost}"
