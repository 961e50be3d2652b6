"""The report of a decoding run, as one HTML page.

The page has no scripts and loads nothing, so it can be mailed or archived. File names come out of the DNA and cannot
be trusted, so such text goes through `safe_text`.
"""

from collections.abc import Iterable
from html import escape

import numpy as np

from dnavt.lab.report import plots
from dnavt.pool.decode.diagnosis.uncovered import describe_ranges
from dnavt.pool.decode.report import Report
from dnavt.pool.decode.solve.stripes import MAX_COVERAGE
from dnavt.version import __version__
from dnavt.wording import counted

MAX_RANGES = 1000  # Missing byte ranges that a page lists, so that it stays small.
_MAX_UNFOLDED_RANGES = 12  # A longer list starts folded, so that it does not push the figures down.
_COVERAGE_QUANTILE = 0.999  # The histogram ends here, or a few strands with very many reads would squash the rest.
_READ_OUTCOMES = {
    "clean": "held an error-free strand",
    "corrected": "helped to recover a strand",
    "unresolved": "too noisy, or from another pool",
    "foreign": "unrelated to this pool",
}
_STYLE = """
:root { color-scheme: light dark; --ink: #1d2530; --faint: #5b6675; --rule: #dde2e8; --card: #fff; --paper: #f4f6f8;
  --good: #13795b; --bad: #c0362c; --blue: #2470b3; --sky: #8cc1e8; --amber: #e09b1a; --grey: #b6bec8 }
@media (prefers-color-scheme: dark) { :root { --ink: #e4e8ed; --faint: #9ba6b4; --rule: #343c47; --card: #1d232b;
  --paper: #13171c; --good: #4cc39b; --bad: #f0766b; --blue: #4a97dc; --sky: #a5d0f0; --grey: #5d6876 } }
body { font: 15px/1.45 system-ui, sans-serif; color: var(--ink); background: var(--paper); margin: 0 auto;
  padding: 24px 16px; max-width: 1000px; overflow-wrap: anywhere }
header, section { background: var(--card); border: 1px solid var(--rule); border-radius: 8px; padding: 20px 24px;
  margin-bottom: 20px }
header { border-left: 6px solid var(--colour) }
h1 { font-size: 26px; margin: 0; color: var(--colour) } h2 { font-size: 20px; margin: 0 0 8px }
h2 small { color: var(--colour); font-size: 15px; margin-left: 8px } h3 { font-size: 15px; margin: 0 }
p { margin: 4px 0 8px } header p { white-space: pre-wrap } figure p, footer, dt, .meaning { color: var(--faint) }
dl { display: grid; grid-template-columns: max-content 1fr; gap: 2px 16px; margin: 0 } dd { margin: 0 }
.figures { display: grid; grid-template-columns: repeat(auto-fit, minmax(min(360px, 100%), 1fr)); gap: 0 40px }
figure { margin: 20px 0 0; padding-top: 16px; border-top: 1px solid var(--rule); break-inside: avoid }
table { width: 100%; border-collapse: collapse; font-size: 14px; margin-top: 6px }
td { padding: 2px 0 2px 10px; vertical-align: top } td:first-child { padding-left: 0; white-space: nowrap }
.number { text-align: right; white-space: nowrap; font-variant-numeric: tabular-nums }
i { display: inline-block; width: 10px; height: 10px; margin-right: 6px; background: var(--colour);
  print-color-adjust: exact }
.key { display: flex; flex-wrap: wrap; gap: 0 14px; margin-top: 6px; font-size: 13px }
ul { columns: 11em; list-style: none; padding: 0; font-size: 13px } summary { cursor: pointer }
svg { display: block; width: 100%; overflow: visible } text { font-size: 12px; fill: var(--faint) }
rect, path { fill: var(--colour) } .grid { stroke: var(--rule) } .mark { stroke: var(--ink); stroke-width: 2 }
polyline { fill: none; stroke: var(--colour); stroke-width: 1.4; stroke-linejoin: round }
.good { --colour: var(--good) } .bad, .lost, .deletions { --colour: var(--bad) }
.clean, .found, .substitutions { --colour: var(--blue) } .corrected, .spare { --colour: var(--sky) }
.unresolved, .wrong, .insertions { --colour: var(--amber) } .foreign, .missing { --colour: var(--grey) }
"""


def document(verdict: str, summary: str, error: str | None, sections: str, success: bool) -> str:
    """A whole page. `error` is plain text, and the other strings are HTML."""
    colour = "good" if success else "bad"
    error_paragraph = f"<p>{safe_text(error)}</p>" if error else ""
    return f"""<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>dnavt: {verdict}</title><style>{_STYLE}</style></head><body>
<header class="{colour}"><h1>{verdict}</h1>
<p>{summary}</p>
{error_paragraph}</header>
{sections}
<footer>dnavt {__version__}</footer></body></html>
"""


def pool_section(pool: Report) -> str:
    facts = {"Tag": pool.tag, "Size": "unknown" if pool.size is None else counted(pool.size, "byte")}
    if pool.sha256:
        facts["SHA-256"] = pool.sha256
    figures = [_margin(pool), _read_outcomes(pool), _coverage(pool), _coverage_by_position(pool), _errors(pool)]
    if not pool.verified:
        figures = [_remedy(pool), _missing_bytes(pool), *figures]
    name = "Name unknown" if pool.name is None else safe_text(pool.name or "No name")
    state = '<small class="good">verified</small>' if pool.verified else '<small class="bad">incomplete</small>'
    listed = "".join(f"<dt>{fact}</dt><dd>{safe_text(text)}</dd>" for fact, text in facts.items())
    heading = f"<h2><bdi>{name}</bdi> {state}</h2><dl>{listed}</dl>"
    return f'<section>{heading}<div class="figures">{"".join(figures)}</div></section>\n'


def _margin(pool: Report) -> str:
    if pool.margin < 0:
        summary = f"The weakest Reed-Solomon stripe is {counted(-pool.margin, 'strand')} short."
    elif pool.verified:
        summary = f"The weakest Reed-Solomon stripe has {counted(pool.margin, 'strand')} to spare."
    else:
        summary = "There are enough strands, but too many of them are wrong."
    counts = {
        "found": pool.strands_found - pool.strands_wrong,
        "wrong": pool.strands_wrong,
        "missing": max(pool.strands_designed - pool.strands_found, 0),
    }
    why_missing = "not needed: lost, unread or not searched for" if pool.verified else "lost, unread or too noisy"
    meanings = "correct, as far as is known", "corrected by the outer code", why_missing
    bar = plots.stacked_bar("strands by outcome", counts, (pool.strands_needed, f"{pool.strands_needed:,} needed"))
    return figure("Margin in the outer code", summary, bar + legend(counts, meanings))


def _read_outcomes(pool: Report) -> str:
    total = sum(pool.reads.values())
    useful = (pool.reads["clean"] + pool.reads["corrected"]) / max(total, 1)
    meanings = [_READ_OUTCOMES[outcome] for outcome in pool.reads]
    plot = plots.stacked_bar("reads by outcome", pool.reads) + legend(pool.reads, meanings)
    return figure("Reads by outcome", f"{useful:.1%} of {counted(total, 'read')} contributed to a strand.", plot)


def _coverage(pool: Report) -> str:
    counts = np.array(pool.coverage)  # Strands by their number of reads. Those with 0 were not found.
    found = counts[1:]
    if not found.any():
        return figure("Coverage", "No strand was found.")
    ranks = np.array([0.5, _COVERAGE_QUANTILE]) * found.sum()
    median, last = (1 + np.searchsorted(np.cumsum(found), ranks)).tolist()
    shown = [*counts[:last].tolist(), int(counts[last:].sum())]
    open_ended = last < len(counts) - 1 or last == MAX_COVERAGE
    plot = plots.histogram(shown, "reads per strand", "strands", open_ended, "missing" if pool.verified else "lost")
    median_reads = f"{median} or more reads" if median == MAX_COVERAGE else counted(median, "read")
    not_found = counted(counts[0], "strand was", "strands were")
    summary = f"The median strand has {median_reads}; {not_found} not found."
    if pool.verified and counts[0]:
        summary += " That need not mean loss: the decoder does not search hard for strands that it can do without."
    return figure("Coverage", summary, plot)


def _errors(pool: Report) -> str:
    if not any(any(rates) for rates in pool.error_rates_by_position.values()):
        return figure("Errors", "No errors were seen in the reads that contributed to a strand.")
    keys = "".join(
        f'<span><i class="{kind}"></i>{kind} {100 * rate:.2g}%</span>' for kind, rate in pool.error_rates.items()
    )
    plot = plots.curves(pool.error_rates_by_position, "position along the strand", "errors per base")
    percent = 100 * sum(pool.error_rates.values())
    summary = f"The reads that contributed to a strand have an error rate of {percent:.2g}% per base."
    return figure("Errors", summary, f'{plot}<div class="key">{keys}</div>')


def _coverage_by_position(pool: Report) -> str:
    title = "Coverage along the strand"
    coverage = pool.coverage_by_position
    if not any(coverage):
        return figure(title, "No read could be aligned to a strand.")
    lowest, highest = f"{min(coverage):.1f}", f"{max(coverage):.1f}"
    if pool.unread:
        summary = f"Never read: {describe_ranges(pool.unread)}, of {len(coverage)}."
    elif lowest == highest:
        summary = f"Coverage is even along the strand, at {lowest}×."
    else:
        summary = f"Coverage ranges from {lowest}× to {highest}× along the strand."
    return figure(title, summary, plots.profile(coverage, "position in the strand (bases)", "reads per strand"))


def _remedy(pool: Report) -> str:
    advice = safe_text(pool.remedy or "Decode these reads together with those of another aliquot")
    if pool.more_sequencing:
        more_reads = (pool.more_sequencing - 1) * sum(pool.reads.values())
        rounded = float(f"{more_reads:.2g}")  # It is an estimate, so two significant digits are enough.
        advice += f". Sequencing {pool.more_sequencing:g} times as much takes about {rounded:,.0f} more reads"
    return figure("What to do", "", f"<div>{advice}.</div>")


def _missing_bytes(pool: Report) -> str:
    if not pool.missing:
        return figure("Missing bytes", "No range is known to be missing, but nothing is verified.")
    count = len(pool.missing)
    lost = sum(end - start for start, end in pool.missing)
    ranges = "".join(f"<li>{start:,}–{end - 1:,}</li>" for start, end in pool.missing[:MAX_RANGES])
    caption = "The ranges" if count <= MAX_RANGES else f"The first {MAX_RANGES:,} ranges; a JSON report has them all"
    details = "<details open>" if count <= _MAX_UNFOLDED_RANGES else "<details>"
    plot = plots.gap_map(pool.missing, pool.size or pool.missing[-1][1])
    return figure(
        "Missing bytes",
        f"{counted(lost, 'byte')} in {counted(count, 'range')}. <code>--salvage</code> writes the rest.",
        f"{plot}{details}<summary>{caption}</summary><ul>{ranges}</ul></details>",
    )


def figure(title: str, summary: str, body: str = "") -> str:
    return f"<figure><figcaption><h3>{title}</h3><p>{summary}</p></figcaption>{body}</figure>"


def legend(counts: dict[str, int], meanings: Iterable[str]) -> str:
    total = max(sum(counts.values()), 1)
    rows = (
        f'<tr><td><i class="{name}"></i>{name}</td><td class="meaning">{meaning}</td>'
        f'<td class="number">{count:,}</td><td class="number">{count / total:.1%}</td></tr>'
        for (name, count), meaning in zip(counts.items(), meanings, strict=True)
    )
    return f"<table>{''.join(rows)}</table>"


def safe_text(text: str) -> str:
    """Escape markup and replace control characters, in text from a user or from DNA."""
    return escape("".join(char if char.isprintable() or char == "\n" else "?" for char in text))
