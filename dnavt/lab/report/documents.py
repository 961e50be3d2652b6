"""The outcome of a decode as a file: versioned JSON, or a page."""

import json
from dataclasses import asdict

from dnavt.lab.report.outcome import AnyReport, Outcome
from dnavt.lab.report.page import document, pool_section
from dnavt.lab.report.stream_page import stream_section
from dnavt.pool.decode.report import Report
from dnavt.version import __version__
from dnavt.wording import counted

REPORT_VERSION = 1


def report_document(path: str, outcome: Outcome[AnyReport], container: str) -> bytes:
    """The format follows from `path`. The `container` is "pool" or "stream"."""
    if path.lower().endswith((".html", ".htm")):
        return report_page(outcome, container).encode()
    fields = {
        "report_version": REPORT_VERSION,
        "dnavt_version": __version__,
        "success": outcome.success,
        "error": outcome.message,
        "reads": outcome.reads,
        f"{container}s": [asdict(report) for report in outcome.reports],
    }
    return json.dumps(fields, indent=2).encode() + b"\n"


def report_page(outcome: Outcome[AnyReport], container: str) -> str:
    verified = sum(report.verified for report in outcome.reports)
    if outcome.success:
        verdict = "Recovered and verified" if verified else "Recovered"
    elif outcome.only_writing_failed:
        verdict = "Verified, but not written"
    elif verified:
        verdict = "Not everything was recovered"
    else:
        verdict = "Not recovered" if outcome.reports else f"No {container} was found"
    if outcome.reports:
        found = f"Found {counted(len(outcome.reports), container)} in {counted(outcome.reads, 'read')}"
        summary = f"{found}; {verified} verified by SHA-256."
    else:
        summary = f"{counted(outcome.reads, 'read was', 'reads were')} searched."
    sections = [pool_section(each) if isinstance(each, Report) else stream_section(each) for each in outcome.reports]
    return document(verdict, summary, outcome.message, "".join(sections), outcome.success)
