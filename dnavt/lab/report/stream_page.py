"""The part of the report page that is about one stream."""

from dnavt.lab.report import plots
from dnavt.lab.report.page import MAX_RANGES, figure, legend
from dnavt.stream.report import StreamReport, list_pieces
from dnavt.wording import counted


def stream_section(stream: StreamReport) -> str:
    facts = {"Format": str(stream.version), "Size": "unknown" if stream.size is None else counted(stream.size, "byte")}
    if stream.sha256:
        facts["SHA-256"] = stream.sha256
    if stream.error_rates:
        facts["Errors per base"] = ", ".join(f"{100 * rate:.2g}% {kind}" for kind, rate in stream.error_rates.items())
    listed = "".join(f"<dt>{fact}</dt><dd>{text}</dd>" for fact, text in facts.items())
    figures = _frames(stream) + (_missing_bytes(stream) if stream.missing else "")
    if stream.missing_pieces:
        numbers = list_pieces(stream.missing_pieces, stream.size is not None, MAX_RANGES)
        figures += figure(
            "Pieces to order again", "They are needed, and were not found.", f"<p>Their names end in {numbers}.</p>"
        )
    return f'<section><h2>Stream {stream.tag}</h2><dl>{listed}</dl><div class="figures">{figures}</div></section>'


def _frames(stream: StreamReport) -> str:
    lost = max((stream.frames_needed or 0) - stream.frames_found - stream.frames_rebuilt, 0)
    counts = {"found": stream.frames_found, "corrected": stream.frames_rebuilt, "lost": lost}
    if stream.margin is None:
        summary = "This stream has no parity."
    elif stream.margin < 0:
        summary = f"The weakest Reed-Solomon stripe is {counted(-stream.margin, 'frame')} short."
    else:
        summary = f"The weakest Reed-Solomon stripe has {counted(stream.margin, 'frame')} to spare."
    meanings = "read, and passed their checks", "rebuilt from parity", "missing, or too damaged"
    return figure("Data frames", summary, plots.stacked_bar("frames by outcome", counts) + legend(counts, meanings))


def _missing_bytes(stream: StreamReport) -> str:
    ranges = ""
    for start, end in stream.missing[:MAX_RANGES]:
        last = "the end" if end is None else f"{end - 1:,}"
        ranges += f"<li>{start:,}–{last}</li>"
    summary = "<code>--salvage</code> writes the rest."
    if len(stream.missing) > MAX_RANGES:
        summary = f"The first {MAX_RANGES:,} ranges; a JSON report has them all. {summary}"
    return figure("Missing bytes", summary, f"<ul>{ranges}</ul>")
