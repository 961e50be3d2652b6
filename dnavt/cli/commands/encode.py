"""`dnavt encode`."""

from argparse import ArgumentParser
from typing import Any

from dnavt import defaults
from dnavt.cli import flags
from dnavt.cli.commands.primers import add_library
from dnavt.cli.console import say, shows_progress, suitable_runs
from dnavt.wording import counted


def add_command(commands: Any) -> None:
    parser = flags.command(commands, "encode", "turn a file or folder into a pool of oligos", _run)
    parser.add_argument("file", metavar="FILE|FOLDER", help="what to store, or - for standard input")
    add_sheet(parser)
    parser.add_argument("--compress", action="store_true", help="store it as an xz file, if that is smaller")
    flags.add_exclude(parser)
    parser.add_argument(
        "--rate",
        type=flags.number(float, 0),
        help=f"file bits per base, not counting primers; lower is safer (default: {defaults.RATE})",
    )
    parser.add_argument(
        "--profile",
        choices=defaults.PROFILES,
        default="balanced",
        help="spend the redundancy on errors in reads, on lost oligos, or on both; "
        "segmented adds joints between the blocks (default: %(default)s)",
    )
    flags.add_oligo(parser)
    add_library(parser)
    parser.add_argument("--pair", metavar="N", type=flags.number(int, 0), help="use pair N of --library as the primers")
    parser.add_argument(
        "--reserve",
        metavar="PERCENT",
        type=flags.number(float, 0),
        default=0,
        help="leave room for `dnavt topup` to add this many percent more strands",
    )
    flags.add_read_layout(
        parser, "lay the strands out for reads of N cycles after the primer (default: 150, where that fits)"
    )
    flags.add_screen(parser)
    flags.add_force(parser)
    flags.add_threads(parser)


def add_sheet(parser: ArgumentParser) -> None:
    flags.add_output(parser, "SHEET", "the order sheet, or - for standard output")
    parser.add_argument(
        "--format", choices=defaults.SHEET_FORMATS, help="format of the sheet (default: by its extension, else fasta)"
    )


def _run(file: str, output: str, screen: str | None, **options: Any) -> None:
    from dnavt.jobs.encode import encode_file
    from dnavt.lab.planning.minknow import minknow_settings
    from dnavt.pool.screen_program import ScreenProgram

    program = None if screen is None else ScreenProgram(screen)
    pool = encode_file(file, output, **options, screen=program, progress=shows_progress())
    say(
        f"pool {pool.tag}: {counted(pool.size, 'byte')} in {pool.oligos:,} oligos of {pool.length} bases, "
        f"{pool.rate:.3f} bits per base; it survives the loss of {pool.may_be_lost:.0%} of its strands"
    )
    if options["pair"] is not None and pool.primers:
        say(f"its primers are {','.join(pool.primers)}")
    say(f"it is readable by {suitable_runs(pool.shortest_single, pool.shortest_paired)}")
    if options["read_length"] is None:  # Otherwise the pool is meant for Illumina.
        say("before a nanopore run, change two settings in MinKNOW:")
        for setting in minknow_settings(pool.length):
            say(f"  {setting}")
