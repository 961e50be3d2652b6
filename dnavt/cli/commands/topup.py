"""`dnavt topup`."""

from typing import Any

from dnavt.cli import flags
from dnavt.cli.commands.encode import add_sheet
from dnavt.cli.commands.primers import add_library
from dnavt.cli.console import say, shows_progress
from dnavt.wording import counted


def add_command(commands: Any) -> None:
    parser = flags.command(commands, "topup", "write more parity strands for an existing pool", _run)
    parser.add_argument("sheets", metavar="SHEET", nargs="+", help="the pool's sheet, and those of all earlier top-ups")
    add_sheet(parser)
    parser.add_argument(
        "--extra",
        metavar="PERCENT",
        type=flags.number(float, 0),
        required=True,
        help="strands to add, as a percentage of those that the pool first had",
    )
    add_library(parser)
    flags.add_constraints(parser)
    flags.add_screen(parser)
    flags.add_force(parser)


def _run(screen: str | None, **options: Any) -> None:
    from dnavt.jobs.topup import topup
    from dnavt.pool.screen_program import ScreenProgram

    program = None if screen is None else ScreenProgram(screen)
    more = topup(**options, screen=program, progress=shows_progress())
    say(
        f"pool {more.tag}: {counted(more.strands, 'more strand')} and {more.labels:,} labels, of {more.length} bases; "
        f"old and new together survive the loss of {more.may_be_lost:.0%} of their strands"
    )
