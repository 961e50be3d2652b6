"""Whether a longer search of the same reads has a chance to recover a stream."""

from typing import NamedTuple

from dnavt.frame.decode.beam import SECONDS_PER_CELL
from dnavt.frame.decode.effort_advice import Outlook
from dnavt.frame.layout import Layout
from dnavt.stream.reassembly import Reassembly


class LastPass(NamedTuple):
    gain: int = 0  # The frames that it found.
    open_bases: int = 0  # About how many bases of the contigs have joints, and lie in no decoded frame.


def outlook_of(last: LastPass, widest_beam: int, layout: Layout, reassembly: Reassembly) -> Outlook | None:
    """None if too few bases are open. The widest beam is taken to find about as many frames as the last pass did."""
    shortfall = _frames_short(layout, reassembly)
    if 2 * last.open_bases < shortfall * layout.length:  # The joints of noisy reads may mark only half of a frame.
        return None
    return Outlook(shortfall <= last.gain + 1, cpu_seconds=last.open_bases * widest_beam * SECONDS_PER_CELL)


def _frames_short(layout: Layout, reassembly: Reassembly) -> int:
    """At least so many more frames are needed."""
    margin = reassembly.stripe_decoder.margin if reassembly.stripe_decoder else None
    # Without the stream's end, the margin is that of a full stripe.
    if reassembly.has_end and margin is not None and margin < 0:
        return -margin
    lost_bytes = sum(end - start for start, end in reassembly.lost if end is not None)
    return max(lost_bytes // layout.payload_bytes, 1)
