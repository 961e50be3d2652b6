"""Feed the decoder from a run that is still going, and tell how far it has got."""

import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from dnavt.jobs.support.messages import log
from dnavt.pool.decode.decoder import PoolDecoder
from dnavt.reads.follow.run_folder import FollowedRun
from dnavt.reads.sources import merge_small_batches
from dnavt.wording import counted, duration

# These four are guesses. They trade prompt news against needless work and chatter.
_POLL_SECONDS = 0.5  # The wait between two polls of the run's folder.
_LOG_SECONDS = 10  # The shortest time between two log lines with the same counts of strands.
_IDLE_SECONDS = 3  # After this long without new reads, the decoder may use the idle time for more work.
_RECENT_ARRIVALS = 20  # The read rate comes from only this many arrivals, because a flow cell slows down.


def follow(run: FollowedRun, decoder: PoolDecoder, timeout: float | None, progress: bool) -> None:
    """Feed new reads to the decoder until it succeeds. If the run ends first, decode all reads with full effort."""
    read_rate = ReadRate()
    last_arrival = time.monotonic()
    with _status_line(progress) as show:
        while True:
            reads_before = decoder.reads
            polled_at = time.monotonic()
            idle_seconds = polled_at - last_arrival
            decoder.add(merge_small_batches(run.new_reads()))
            if decoder.reads > reads_before:
                decoder.catch_up()
            elif idle_seconds >= _IDLE_SECONDS and not run.ended:
                decoder.catch_up(overdue=True)
            decoder.count_strands()
            if decoder.has_succeeded:
                return
            if decoder.reads > reads_before:
                last_arrival = time.monotonic()
                read_rate.record(polled_at, decoder.reads)
            elif run.grew:  # The new reads are waiting for their mates.
                last_arrival = time.monotonic()
            elif run.ended or (timeout is not None and idle_seconds >= timeout):
                break
            estimate = time_left(read_rate.seconds_until(decoder.reads_needed))
            show(_strand_counts(decoder), f"{counted(decoder.reads, 'read')}; {estimate}")
            time.sleep(_POLL_SECONDS)
    reason = "the run has ended" if run.ended else f"no read has come for {timeout:g} s"
    log.info(f"{reason}; making the full effort")
    decoder.add(merge_small_batches(run.new_reads(last=True)))
    decoder.finish()


class ReadRate:
    """How fast reads arrive. The first arrival only starts the clock, as its reads may have taken any time."""

    def __init__(self) -> None:
        self._arrivals: deque[tuple[float, int]] = deque(maxlen=_RECENT_ARRIVALS)

    def record(self, when: float, reads: int) -> None:
        self._arrivals.append((when, reads))

    def seconds_until(self, reads: float | None) -> float | None:
        """The seconds from the last arrival until the run has `reads` reads, or None if that is not known yet."""
        if reads is None or len(self._arrivals) < 2:
            return None
        first_time, first_reads = self._arrivals[0]
        last_time, last_reads = self._arrivals[-1]
        return max(reads - last_reads, 0) * (last_time - first_time) / (last_reads - first_reads)


def time_left(seconds: float | None) -> str:
    return "time left not known yet" if seconds is None else f"about {duration(seconds)} left"


def _strand_counts(decoder: PoolDecoder) -> str:
    counts = [
        f"pool {pool.label.tag:08x}: {pool.strands_found:,} strands found of {pool.strands_needed:,} needed"
        for pool in decoder.pools
    ]
    return "; ".join(counts) or "no pool found yet"


@contextmanager
def _status_line(on_terminal: bool) -> Iterator[Callable[[str, str], None]]:
    """Yield a function that shows the status, given one text on the strands and one on the reads.

    A terminal gets one line that is redrawn. Otherwise the status is logged when it has changed.
    """
    if on_terminal:
        from tqdm import tqdm

        with tqdm(bar_format="{desc}", leave=False) as line:
            yield lambda strands, reads: line.set_description_str(f"{strands}, in {reads}")
        return
    logged_strands = logged_reads = ""
    logged_at = 0.0

    def show(strands: str, reads: str) -> None:
        nonlocal logged_strands, logged_reads, logged_at
        is_due = time.monotonic() - logged_at >= _LOG_SECONDS
        if strands != logged_strands or (reads != logged_reads and is_due):
            log.info(f"{strands}, in {reads}")
            logged_strands, logged_reads = strands, reads
            logged_at = time.monotonic()

    yield show
