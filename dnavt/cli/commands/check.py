"""`dnavt check`."""

from typing import TYPE_CHECKING, Any

from dnavt.cli import flags
from dnavt.cli.commands.primers import add_library
from dnavt.cli.commands.stream import describe_pieces, describe_protection
from dnavt.cli.console import say, say_always, show, shows_progress, suitable_runs, table
from dnavt.file_names import for_shell
from dnavt.wording import counted

if TYPE_CHECKING:
    from dnavt.lab.checking.pool_check import CheckedPool
    from dnavt.lab.checking.stream_check import CheckedStream


def add_command(commands: Any) -> None:
    parser = flags.command(commands, "check", "decode order sheets and test their constraints", _run)
    parser.add_argument(
        "sheet", metavar="SHEET", nargs="+", help="the sheets of all that will share a tube, or - for standard input"
    )
    add_library(parser)
    flags.add_constraints(parser)


def _run(**options: Any) -> bool:
    from dnavt.jobs.check import check
    from dnavt.lab.checking.pool_check import TOP_UP_ALONE

    checked = check(**options, progress=shows_progress())
    show("\n\n".join([*map(_describe_pool, checked.pools), *map(_describe_stream, checked.streams)]))
    for warning in checked.warnings:
        say(f"warning: {warning}")
    for problem in checked.problems:
        say_always(problem)
    several = len(options["sheet"]) > 1
    if checked.ok and several:
        say("the sheets decode, are complete, meet the constraints and can share a tube")
    elif checked.ok:
        say("the sheet decodes, is complete and meets the constraints")
    elif all(problem.endswith(TOP_UP_ALONE) for problem in checked.problems):
        say_always(
            "error: no fault was found, but a top-up cannot be verified alone; "
            f"run `dnavt check EARLIER_SHEETS {for_shell(options['sheet'])}`"
        )
    else:
        say_always(
            f"error: do not order {'these sheets' if several else 'this sheet'}; where no other remedy is named, "
            "encode the file again, with the constraints that it must meet"
        )
    return not checked.ok


def _describe_pool(pool: "CheckedPool") -> str:
    lines = {"pool": pool.tag}
    if pool.size is not None:
        lines |= {"name": repr(pool.name) if pool.name else "none", "size": counted(pool.size, "byte")}
        lines |= {"SHA-256": pool.sha256 or "not verified", "rate": f"{pool.rate:.3f} bits per base"}
    lines |= {
        "oligos": f"{pool.strands + pool.labels:,} of {pool.length} bases: "
        f"{counted(pool.strands, 'strand')} and {counted(pool.labels, 'label')}",
        "primers": ",".join(pool.primers or ["none"]),
        "may be lost": f"{pool.may_be_lost:.1%} of the strands",
        "readable by": suitable_runs(pool.shortest_single, pool.shortest_paired),
    }
    lines |= _describe_sequences(pool, "an oligo")
    if not pool.same_constraints:
        lines["note"] = (
            "encode had other constraints or a library; give the same ones, so that the labels' filler is checked too"
        )
    return table(lines)


def _describe_stream(stream: "CheckedStream") -> str:
    lines = {"stream": f"{stream.tag}, format {stream.version}"}
    if stream.size is not None:
        lines |= {"size": counted(stream.size, "byte"), "SHA-256": stream.sha256 or "not verified"}
    lines |= {"pieces": describe_pieces(stream), "may be lost": describe_protection(stream)}
    return table(lines | _describe_sequences(stream, "a piece"))


def _describe_sequences(checked: "CheckedPool | CheckedStream", sequence: str) -> dict[str, str]:
    from dnavt.frame.complexity import GC_WINDOW

    lines = {}
    if checked.gc and checked.window_gc:
        lines = {
            "GC": f"{checked.gc[0]:.1f}% to {checked.gc[1]:.1f}%",
            "local GC": f"{checked.window_gc[0]:.0f}% to {checked.window_gc[1]:.0f}% in any {GC_WINDOW} bases",
            "longest run": str(checked.longest_run),
            "in repeats": f"up to {checked.in_repeats:.1f}% of {sequence} lies in direct repeats of 9 or more",
            "repeats": f"the longest direct repeat has {counted(checked.longest_direct_repeat, 'base')}, "
            f"and the longest inverted repeat {checked.longest_inverted_repeat:,}",
        }
    if checked.duplicates:
        lines["duplicates"] = f"{checked.duplicates:,}, which are harmless but add to the cost"
    return lines
