"""The report on one decoded stream: what was found, rebuilt and lost."""

from dataclasses import dataclass

from dnavt.frame.decode import noise
from dnavt.stream.reassembly import Reassembly

_RATE_DECIMALS = 6  # Rates are reported to one error in a million bases.


@dataclass(frozen=True, kw_only=True)
class StreamReport:
    """The figures of one stream. docs/stream.md explains each field; later releases may add some."""

    verified: bool
    tag: str
    version: int
    size: int | None
    sha256: str | None
    frames_needed: int | None
    frames_found: int
    frames_rebuilt: int
    margin: int | None
    error_rates: dict[str, float] | None
    missing: list[tuple[int, int | None]]
    missing_pieces: list[int] | None = None


def report_on(
    reassembly: Reassembly, errors: noise.ErrorCounts | None = None, missing_pieces: list[int] | None = None
) -> StreamReport | None:
    """The report on a stream, or None if no header was found."""
    if reassembly.data is None or reassembly.stripe_decoder is None:
        return None
    size = reassembly.offset if reassembly.has_end else None
    return StreamReport(
        verified=reassembly.verified,
        tag=f"{reassembly.data.tag:08x}",
        version=reassembly.data.version,
        size=size,
        sha256=reassembly.hash.hexdigest() if reassembly.verified else None,
        frames_needed=None if size is None else size // reassembly.data.layout.payload_bytes + 1,
        frames_found=reassembly.frames - reassembly.stripe_decoder.rebuilt,
        frames_rebuilt=reassembly.stripe_decoder.rebuilt,
        margin=reassembly.stripe_decoder.margin,
        error_rates=_error_rates(errors) if errors and errors.bases else None,
        missing=list(reassembly.lost),
        missing_pieces=missing_pieces,
    )


def list_pieces(numbers: list[int], has_end: bool, limit: int) -> str:
    """The first `limit` of a stream's `missing_pieces`, in words. `has_end` says whether its length is known."""
    text = ", ".join(map(str, numbers[:limit]))
    if len(numbers) > limit:
        text += f" and {len(numbers) - limit:,} more, which a JSON report lists"
    return text if has_end else f"{text}, or in any higher number"


def _error_rates(errors: noise.ErrorCounts) -> dict[str, float]:
    events = errors.by_quality.sum(axis=0)
    return {
        name: round(float(events[columns].sum() / errors.bases), _RATE_DECIMALS)
        for name, columns in noise.ERROR_KINDS.items()
    }
