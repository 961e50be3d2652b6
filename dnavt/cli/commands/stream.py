"""`dnavt stream encode` and `dnavt stream decode`."""

from typing import TYPE_CHECKING, Any

from dnavt import defaults
from dnavt.cli import flags
from dnavt.cli.console import say, shows_progress
from dnavt.wording import counted

if TYPE_CHECKING:
    from dnavt.jobs.stream_encode import EncodedStream
    from dnavt.lab.checking.stream_check import CheckedStream


def add_command(commands: Any) -> None:
    summary = "store bytes as one long sequence, whole or in pieces, and recover them"
    group = commands.add_parser("stream", help=summary, description=summary, allow_abbrev=False)
    actions = group.add_subparsers(title="commands", metavar="COMMAND", required=True)
    encode = flags.command(actions, "encode", "turn bytes into one sequence, or a sheet of its pieces", _encode)
    decode = flags.command(actions, "decode", "turn a sequence, its pieces or reads of them back into bytes", _decode)
    encode.add_argument("file", metavar="FILE", nargs="?", default="-", help="what to store (default: standard input)")
    decode.add_argument(
        "reads",
        metavar="READS",
        nargs="*",
        default=["-"],
        help="files or folders with the sequence, its pieces or reads (default: standard input)",
    )
    for parser in encode, decode:
        parser.add_argument(
            "-o", "--output", metavar="OUT", default="-", help="the file to write (default: standard output)"
        )
        flags.add_force(parser)
    encode.add_argument(
        "--parity",
        metavar="PERCENT",
        type=flags.number(float, 0),
        default=0,
        help="add this percentage of parity frames, from which lost frames are rebuilt (default: none)",
    )
    encode.add_argument(
        "--piece", metavar="LENGTH", type=flags.number(int, 1), help="write a sheet of pieces of at most LENGTH bases"
    )
    encode.add_argument(
        "--format",
        choices=defaults.SHEET_FORMATS,
        help="format of the sheet of pieces (default: by its extension, else fasta)",
    )
    encode.add_argument(
        "--block",
        type=int,
        help=f"bases per VT block; each block corrects one indel (default: {defaults.BLOCK}, or with --piece a length "
        "that suits the vendors of gene fragments)",
    )
    flags.add_constraints(encode)
    decode.add_argument("--salvage", action="store_true", help="fill lost bytes with zeros, list them, and go on")
    flags.add_report(decode)
    decode.add_argument("--tag", help="the stream to decode, if the reads hold several")
    flags.add_effort(decode)
    flags.add_threads(decode)
    decode.add_argument(
        "--scratch",
        metavar="FOLDER",
        help="where to keep temporary files (default: the system's temporary folder)",
    )


def _encode(file: str, output: str, **options: Any) -> None:
    from dnavt.jobs.stream_encode import encode_stream

    stream = encode_stream(file, output, **options, progress=shows_progress())
    if options["piece"]:
        rate = f"{8 * stream.size / stream.bases:.3f} bits per base"
        say(f"stream {stream.tag}: {counted(stream.size, 'byte')} in {describe_pieces(stream)}, {rate}")
        say(f"what may be lost: {describe_protection(stream)}")


def _decode(**options: Any) -> None:
    from dnavt.jobs.stream_decode import decode_stream

    decode_stream(**options, progress=shows_progress())


def describe_pieces(stream: "EncodedStream | CheckedStream") -> str:
    lengths = f"{stream.longest:,}"
    if stream.shortest < stream.longest:
        lengths = f"{stream.shortest:,} to {lengths}"
    return f"{counted(stream.pieces, 'piece')} of {lengths} bases"


def describe_protection(stream: "EncodedStream | CheckedStream") -> str:
    if not stream.parity_frames:
        return "nothing; without --parity, every piece is needed"
    frames_per_piece = max(stream.longest // stream.frame_length, 1)
    return f"{counted(stream.parity_frames, 'frame')} of each stripe; a piece holds up to {frames_per_piece:,}"
