"""The status, the message, the JSON and the page agree, and the pool that was meant is the one restored."""

import errno
import json
import random
import sys
from pathlib import Path

import pytest
from support import fastq, random_bytes, sequenced

import dnavt
from dnavt.bases import Reads
from dnavt.jobs.support import restore
from dnavt.pool.decode.survey.label_frames import seeded_label_frames

DATA, OTHER = random_bytes(6000), random_bytes(300, 1)


@pytest.fixture(scope="module")
def oligos():
    return dnavt.encode(DATA, name="data.bin")


@pytest.fixture(scope="module")
def other_oligos():
    return dnavt.encode(OTHER, name="other.bin")


def assert_all_agree(command, *arguments):
    """That a verified file was not written. Returns the message."""
    status, said = command(*arguments, "--report", "report.json")
    report = json.loads(Path("report.json").read_text("utf-8"))
    assert (status, report["success"]) == (1, False) and said.endswith(f"dnavt: error: {report['error']}\n")
    command(*arguments, "--report", "report.html")
    assert '<header class="bad"><h1>Verified, but not written' in Path("report.html").read_text("utf-8")
    return report["error"]


@pytest.mark.skipif(sys.platform != "linux", reason="needs a device that is always full")
def test_a_full_disk_is_no_success(command, oligos):
    Path("reads.fastq").write_text(fastq(oligos))
    assert "/dev/full: No space left" in assert_all_agree(command, "decode", "reads.fastq", "-o", "/dev/full")


def test_a_refused_archive_is_no_success(command):
    Path("reads.fastq").write_text(fastq(dnavt.encode(b"\xfd7zXZ\0 is all there is", name="data.xz")))
    assert "without --extract" in assert_all_agree(command, "decode", "reads.fastq", "-o", "out", "--extract")


def test_one_pools_disk_error_does_not_hold_back_another(command, oligos, other_oligos, monkeypatch):
    def write_only_the_small_file(path, **options):
        if "data" in path:
            raise OSError(errno.ENOSPC, "No space left on device", path)
        return atomic_output(path, **options)

    atomic_output = restore.atomic_output
    monkeypatch.setattr(restore, "atomic_output", write_only_the_small_file)
    Path("reads.fastq").write_text(fastq(oligos + other_oligos))
    message = assert_all_agree(command, "decode", "reads.fastq", "-o", "out", "--extract")
    assert "data.bin: No space left" in message and "without --extract" in message
    assert Path("out/other.bin").read_bytes() == OTHER
    with pytest.raises(OSError, match="No space left"):
        dnavt.decode_files("reads.fastq", "again/")


@pytest.mark.parametrize("decode", [["decode"], ["decode", "--watch", "--timeout", "0"], ["stream", "decode"]])
@pytest.mark.parametrize("reads", ["notes.txt", "empty", "mistyped.fastq"])
def test_inputs_that_cannot_be_read_replace_an_earlier_report(command, decode, reads):
    Path("report.json").write_text('{"success": true}')
    Path("notes.txt").write_text("These are no bases.\n")
    Path("empty").mkdir()
    status, said = command(*decode, reads, "-o", "out", "--report", "report.json")
    report = json.loads(Path("report.json").read_text("utf-8"))
    assert (status, report["success"]) == (1, False) and said.endswith(f"dnavt: error: {report['error']}\n")


@pytest.mark.parametrize("decode", [["decode"], ["stream", "decode"]])
@pytest.mark.parametrize("report", ["out", "notes.txt", "run.fastq"])
def test_that_report_replaces_no_output_input_or_reads(command, oligos, decode, report):
    files = {"out": "A good copy.", "notes.txt": "These are no bases.", "run.fastq": fastq(oligos)}
    for name, text in files.items():
        Path(name).write_text(text)
    assert command(*decode, "notes.txt", "mistyped.fastq", "-o", "out", "--report", report)[0] == 2
    assert Path(report).read_text() == files[report]


def test_an_output_that_is_refused_after_decoding_replaces_an_earlier_report(command, oligos, other_oligos):
    Path("report.json").write_text('{"success": true}')
    Path("reads.txt").write_text("\n".join(oligos))
    Path("other.fastq").write_text(fastq(other_oligos))
    assert command("decode", "reads.txt", "-o", "other.fastq", "--report", "report.json")[0] == 2
    assert json.loads(Path("report.json").read_text("utf-8"))["success"] is False


def test_a_stream_whose_closing_header_is_unreadable_warns_that_it_is_not_verified(command):
    Path("data").write_bytes(OTHER)
    dnavt.encode_stream("data", "stream.txt")
    assert command("stream", "decode", "stream.txt", "-o", "out") == (0, "")
    Path("stream.txt").write_text(Path("stream.txt").read_text().strip()[:-200] + "ACGT" * 50)
    status, said = command("stream", "decode", "stream.txt", "-o", "again")
    assert status == 0 and Path("again").read_bytes() == OTHER
    assert "warning: the closing header is unreadable" in said


@pytest.mark.parametrize("errors", [0.002, 0.05])
@pytest.mark.parametrize("stray", ["a whole small pool", "part of a large one"])
def test_a_few_reads_of_another_sample_only_warn(command, oligos, other_oligos, errors, stray):
    if stray == "a whole small pool":
        strays = sequenced(other_oligos, 4, errors)
    else:
        large = dnavt.encode(random_bytes(20_000, 2))
        strays = sequenced([oligo for oligo in large if is_label(oligo)] + large[::12], 2, errors)
    reads = sequenced(oligos, 20, errors) + strays
    random.Random(0).shuffle(reads)
    Path("reads.fastq").write_text(fastq(reads))
    status, said = command("decode", "reads.fastq", "-o", "out")
    assert status == 0 and Path("out").read_bytes() == DATA
    assert "warning: a few of the reads are of another pool, which --pool" in said


@pytest.mark.parametrize("errors", [0.002, 0.05])
def test_a_fifth_of_the_reads_is_no_contamination(oligos, other_oligos, errors):
    reads = sequenced(oligos, 8, errors) + sequenced(other_oligos, 2 * len(oligos) // len(other_oligos), errors)
    with pytest.raises(dnavt.DecodeError, match="the reads hold 2 pools"):
        dnavt.decode(reads)


def is_label(oligo):
    return bool(seeded_label_frames(Reads.from_text([oligo])))
