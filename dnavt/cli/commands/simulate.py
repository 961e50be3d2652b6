"""`dnavt simulate`."""

from typing import Any

from dnavt import defaults
from dnavt.cli import flags
from dnavt.cli.console import say, shows_progress
from dnavt.wording import counted


def add_command(commands: Any) -> None:
    parser = flags.command(commands, "simulate", "simulate sequencing reads of an order sheet", _run)
    parser.add_argument(
        "sheet", metavar="SHEET", nargs="+", help="the order sheets of one tube, or - for standard input"
    )
    flags.add_output(
        parser, "READS", "FASTQ, compressed if it ends in .gz, .bz2, .xz or .zst; or - for standard output"
    )
    parser.add_argument(
        "--depth",
        type=flags.number(float, 0),
        default=defaults.DEPTH,
        help="mean reads per oligo (default: %(default)s)",
    )
    parser.add_argument(
        "--platform",
        choices=defaults.PLATFORMS,
        default="illumina",
        help="the sequencing platform (default: %(default)s)",
    )
    parser.add_argument(
        "--errors", metavar="P", type=flags.number(float, 0, 1), help="errors per base (default: the platform's)"
    )
    parser.add_argument(
        "--dropout",
        metavar="P",
        type=flags.number(float, 0, 1),
        default=0,
        help="fraction of oligos that are lost (default: 0)",
    )
    flags.add_seed(parser)
    flags.add_read_layout(parser, "Illumina cycles after the primer (default: past the oligo's end, or 150 if paired)")
    flags.add_aliquot(parser, breaks=0)
    flags.add_force(parser)
    flags.add_threads(parser)


def _run(**options: Any) -> None:
    from dnavt.jobs.simulate import simulate

    run = simulate(**options, progress=shows_progress())
    lost = f", of which {counted(run.lost, 'was', 'were')} lost" if run.lost else ""
    errors = f"{100 * run.errors:g}% errors"
    unit = "read pair" if options["paired"] else "read"
    reads = counted(run.reads, f"{'Illumina' if options['platform'] == 'illumina' else 'nanopore'} {unit}")
    if options["paired"]:
        reads += " (interleaved)"
    say(f"{reads} with {errors}, from {counted(run.oligos, 'oligo')}{lost}")
