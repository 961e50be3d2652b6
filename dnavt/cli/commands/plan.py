"""`dnavt plan`."""

import math
from typing import TYPE_CHECKING, Any

from dnavt import defaults
from dnavt.cli import flags
from dnavt.cli.console import show, shows_progress, table
from dnavt.wording import counted

if TYPE_CHECKING:
    from dnavt.lab.planning.advice import Advice

_NEXT_LINE = "\n" + table({"": ""})  # Continues a table's entry on a new line, in the second column.


def add_command(commands: Any) -> None:
    parser = flags.command(commands, "plan", "recommend a rate and profile, by simulation", _run)
    parser.add_argument("file", metavar="FILE|FOLDER|SIZE", help="what to store, or its size, such as 500kB")
    parser.add_argument("--platform", choices=defaults.PLATFORMS, required=True, help="the sequencing platform")
    parser.add_argument("--synthesis", choices=defaults.SYNTHESES, help="how the oligos are made (default: deposition)")
    parser.add_argument(
        "--depth", type=flags.number(float, 0), help=f"mean reads, or read pairs, per oligo (default: {defaults.DEPTH})"
    )
    flags.add_read_layout(parser, "Illumina cycles after the primer (default: 150, paired if the strand needs it)")
    flags.add_aliquot(parser, breaks=None)
    parser.add_argument("--compress", action="store_true", help="plan for the compressed size")
    flags.add_exclude(parser)
    parser.add_argument(
        "--price-per-base", metavar="P", type=flags.number(float, 0), help="price of synthesis, to work out the cost"
    )
    flags.add_oligo(parser)


def _run(**options: Any) -> None:
    from dnavt.jobs.plan import plan
    from dnavt.lab.planning.minknow import minknow_settings

    advice = plan(**options, progress=shows_progress())
    cost = "give --price-per-base to work it out"
    if advice.cost is not None:
        cost = f"{advice.cost:,.2f} at {options['price_per_base']:g} per base"
    rate = f"{advice.rate:g} bits per base"
    if advice.actual_rate < advice.rate:
        rate += f"; a file this small gets {advice.actual_rate:.2f}"
    pairs = " pairs" if advice.paired else ""
    lines = {
        "file": counted(advice.size, "byte"),
        "rate": rate,
        "profile": advice.profile,
        "oligos": f"{advice.oligos:,} of {advice.length} bases",
        "bases": f"{advice.bases:,}",
        "reads needed": f"{advice.reads:,}{pairs} ({advice.depth:g} per oligo)",
        "margin": f"{advice.returning - advice.needed:.1%} of the strands: {advice.returning:.1%} come back and "
        f"{advice.needed:.1%} are needed,{_NEXT_LINE}in a simulated run with {_safety_margins(advice, options)}",
        "cost": cost,
    }
    if advice.exabytes_a_gram is not None:
        lines["density"] = f"{advice.exabytes_a_gram:.3g} exabytes per gram of double-stranded DNA, primers included"
    if breaks := options["breaks"]:
        half_lives = -advice.length * math.log2(1 - breaks)
        lines["age"] = f"{half_lives:.1f} half-lives, after which {2**-half_lives:.1%} of the oligos are whole"
    if advice.assumptions:
        lines["assumed"] = _NEXT_LINE.join(advice.assumptions)
    if options["platform"] == "nanopore":
        lines["in MinKNOW"] = _NEXT_LINE.join(minknow_settings(advice.length))
    show(f"{table(lines)}\n\n{advice.command}")


def _safety_margins(advice: "Advice", options: dict[str, Any]) -> str:
    """Say how the simulated run was made worse than the one that the user expects."""
    from dnavt.lab.planning.planner import FEWER_COPIES, FEWER_READS, MORE_ERRORS

    copies = f" {FEWER_COPIES:.0%} fewer copies," if options["copies"] is not None else ""
    errors = f"{MORE_ERRORS:.0%} more errors"
    return f"{FEWER_READS:.0%} fewer reads,{copies} {errors}, and {advice.assumed_lost:.0%} of oligos lost"
