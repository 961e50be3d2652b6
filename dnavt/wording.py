"""Wording that messages share."""

_MINUTE = 60
_HOUR = 3600
_MIN_UNITS = 1.5  # A time is given in hours or minutes once it is at least this many, so it rounds to 2 or more.


def counted(count: int, noun: str, plural: str | None = None) -> str:
    """A count with its noun, such as "1 read" or "2,500 reads".

    Give `plural` where a verb must agree too, as in `counted(n, "read has", "reads have")`.
    """
    if count != 1:
        noun = plural or noun + "s"
    return f"{count:,} {noun}"


def duration(seconds: float) -> str:
    if seconds >= _MIN_UNITS * _HOUR:
        return f"{round(seconds / _HOUR):,} h"
    if seconds >= _MIN_UNITS * _MINUTE:
        return f"{round(seconds / _MINUTE)} min"
    return f"{max(round(seconds), 1)} s"
