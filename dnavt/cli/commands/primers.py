"""`dnavt primers`, and the `--library` flag by which other commands take its output."""

from argparse import ArgumentParser
from typing import Any

from dnavt.cli import flags
from dnavt.cli.console import say, shows_progress
from dnavt.wording import counted


def add_command(commands: Any) -> None:
    parser = flags.command(commands, "primers", "design pairs of primers that can share a tube", _run)
    parser.add_argument("count", metavar="COUNT", type=flags.number(int, 1), help="number of pairs")
    flags.add_output(parser, "FILE", "the library as CSV, or - for standard output")
    flags.add_seed(parser)
    flags.add_force(parser)


def add_library(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--library",
        metavar="FILE",
        help="a library of the primers that share the tube; none may bind inside the pool's strands",
    )


def _run(**options: Any) -> None:
    from dnavt.jobs.primers import primers

    pairs = primers(**options, progress=shows_progress())
    say(
        f"designed {counted(len(pairs), 'pair')} by rule; they have not been tried in a lab, so test those that you use"
    )
