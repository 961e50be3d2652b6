"""A stream that fails says which pieces to order again, or that its reads are too short, and only if that is true."""

import json
import random
import re
from pathlib import Path

import pytest
from support import fastq, opposite, random_bases, random_bytes, sequenced

import dnavt
from dnavt.bases import to_text
from dnavt.stream.joint_detection import JOINT

pytestmark = pytest.mark.usefixtures("command")


def pieces(size=2000, **options):
    Path("data").write_bytes(random_bytes(size))
    dnavt.encode_stream("data", "sheet.txt", **options)
    return Path("sheet.txt").read_text().split()


def without(sheet, lost):
    return [piece for number, piece in enumerate(sheet, 1) if number not in lost]


def failure(reads):
    Path("reads.fastq").write_text(fastq(reads))
    with pytest.raises(dnavt.DecodeError) as error:
        dnavt.decode_stream("reads.fastq", "out", threads=1)
    return error.value


@pytest.mark.parametrize(
    "options",
    [{"piece": 300}, {"piece": 500, "parity": 5}, {"piece": 3000, "size": 5000}, {"piece": 700, "block": 200}],
)
def test_the_lost_pieces_are_listed(options):
    error = failure(sequenced(without(pieces(**options), [3, 4, 8]), 5, 0.01))
    assert error.report.missing_pieces == [3, 4, 8] and re.search("end in 3, 4, 8[.;]", str(error))


def test_pieces_in_a_vector_are_listed():
    vector = random_bases(random.Random(0), 2400)
    clones = [vector[:900] + piece + vector[900:] for piece in without(pieces(piece=1000), [2, 9])]
    assert failure(clones).report.missing_pieces == [2, 9]


def test_pieces_that_parity_makes_up_for_are_not_listed():
    sheet = pieces(6000, piece=300, parity=2)  # It has two stripes.
    assert failure(without(sheet, [3, 4, 5, 6, 7, len(sheet) - 6])).report.missing_pieces == [3, 4, 5, 6, 7]


def test_without_the_last_pieces_their_number_is_unknown():
    error = failure(without(pieces(piece=1000)[:12], [5]))
    assert error.report.missing_pieces == [5, 13] and "5, 13, or in any higher number" in str(error)


def test_a_whole_stream_has_no_pieces():
    (sequence,) = pieces(6000)
    assert failure([sequence[:6000], sequence[7000:]] * 3).report.missing_pieces is None


def test_the_reports_list_them(command):
    Path("reads").write_text("\n".join(without(pieces(piece=1000), [2, 9])))
    for report in "report.json", "report.html":
        status, errors = command("stream", "decode", "reads", "-o", "out", "--report", report, "--salvage", "--force")
        assert status == 1 and "end in 2, 9" in errors
    assert json.loads(Path("report.json").read_text())["streams"][0]["missing_pieces"] == [2, 9]
    assert "end in 2, 9.</p>" in Path("report.html").read_text()


@pytest.mark.parametrize(("piece", "cycles"), [(1000, 150), (1000, 250), (500, 150)])
def test_reads_of_the_ends_alone_are_too_short(piece, cycles):
    molecules = sequenced(pieces(1000, piece=piece), 20, 0.003)
    message = str(failure(strand[:cycles] for each in molecules for strand in (each, opposite(each))))
    assert "too short" in message and "more deeply" not in message and "more reads" not in message


def test_few_reads_of_fragments_are_not_too_short():
    rng, sheet = random.Random(0), pieces(piece=1000)
    reads = [piece[rng.randrange(-100, 500) :][:250] for piece in sheet * 3]
    assert "too short" not in str(failure(reads))


def test_deep_reads_without_a_header_do_not_ask_for_more():
    assert "order the first piece again" in str(failure(sequenced(pieces(1000, piece=1000)[1:-1], 12)))


@pytest.mark.parametrize(("depth", "errors"), [(1, 0), (10, 0.05)])
def test_headers_with_a_single_joint_are_found(depth, errors):
    """Only the other pieces show the block length."""
    rng = random.Random(0)
    sheet = [random_bases(rng, 20) + piece + random_bases(rng, 20) for piece in pieces(600, piece=500, parity=30)]
    Path("reads.fastq").write_text(fastq(sequenced(sheet, depth, errors)))
    assert dnavt.decode_stream("reads.fastq", "out", threads=1).verified


@pytest.mark.parametrize(("piece", "size"), [(300, 1500), (500, 300), (500, 2000), (1000, 130)])
def test_clones_that_differ_only_in_the_middle_are_not_taken_for_one(piece, size):
    rng = random.Random(0)
    left, right = (random_bases(rng, 500) + to_text(JOINT) + random_bases(rng, 400) for _ in range(2))
    Path("run").mkdir()
    for number, insert in enumerate(pieces(size, piece=piece)):
        Path(f"run/clone{number}.fasta").write_text(f">contig_1\n{left}{insert}{right}\n")
    assert dnavt.decode_stream("run", "out", threads=1).verified
