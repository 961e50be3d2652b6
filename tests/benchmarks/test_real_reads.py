"""The search finds any sequence as a frame of a coset, which tells it no more than the real code would."""

import random
import sys

import numpy as np
import pytest
from support import ROOT, damaged, opposite, random_bases

pytest.importorskip("edlib")
sys.path.append(str(ROOT / "benchmarks"))
from real_reads import LAYOUT, Coset, Strand, as_groups, cut_into_strands, measure, replayed, search

from dnavt.bases import to_text
from dnavt.frame.constraints import Constraints
from dnavt.frame.decode.groups import SETTLED
from dnavt.frame.decode.noise import ErrorCounts
from dnavt.frame.encoder import encode_frames


def made_up(count, errors):
    rng = random.Random(1)
    references = [random_bases(rng, LAYOUT.length) for _ in range(count)]
    return [Strand(reference, [damaged(rng, reference, errors) for _ in range(4)]) for reference in references]


def found(references, reads):
    groups = as_groups([Strand("", [read]) for read in reads], 1)
    frames, error_probs = search(list(map(Coset.of, references)), groups, ErrorCounts().noise(0.01), 512)
    return list(map(to_text, frames)), error_probs


def test_a_real_frame_lies_in_the_code_itself():
    payloads = np.random.default_rng(1).integers(0, 256, (20, LAYOUT.payload_bytes), np.uint8)
    frames, _ = encode_frames(LAYOUT, Constraints().rules(LAYOUT.length), 0, np.arange(20), payloads, 10)
    cosets = [Coset.of(to_text(frame)) for frame in frames]
    assert [(coset.tag, coset.offsets.tolist()) for coset in cosets] == [(0, [0, 0, 0])] * 10


def test_a_coset_corrects_a_deletion_in_a_single_read():
    references = [strand.reference for strand in made_up(20, 0)]
    reads = [reference[: 5 * row] + reference[5 * row + 1 :] for row, reference in enumerate(references)]
    assert found(references, reads)[0] == references


def test_a_coset_does_not_give_its_reference_away():
    references = [strand.reference for strand in made_up(20, 0)]
    frames, error_probs = found(references[:10], references[10:])
    assert not set(frames) & set(references)
    assert error_probs.min() > SETTLED


def test_more_reads_get_more_strands_right_with_the_noise_learned():
    result = measure(made_up(30, 0.06), [1, 4], beam=256)
    assert result.right[0] < 0.6
    assert result.right[1] > 0.9
    assert result.error_rate == pytest.approx(0.06, abs=0.015)
    assert result.settled_wrong == 0


def test_qualities_that_mark_the_errors_help():
    rng, strands = random.Random(1), []
    for reference, _, _ in made_up(30, 0):
        wrong = [set(rng.sample(range(LAYOUT.length), 4)) for _ in range(3)]
        reads = ["".join(opposite(base) if at in own else base for at, base in enumerate(reference)) for own in wrong]
        qualities = ["".join("#" if at in own else "I" for at in range(LAYOUT.length)) for own in wrong]
        strands.append(Strand(reference, reads, qualities))
    assert measure(strands, [1], beam=96).right[0] > 0.9
    assert measure([strand._replace(qualities=None) for strand in strands], [1], beam=96).right[0] < 0.6


def test_replayed_reads_have_the_same_lengths_on_another_sequence():
    (real,) = strands = made_up(1, 0.1)
    (moved,) = replayed(strands, random.Random(2))
    assert moved.reference != real.reference
    assert list(map(len, moved.reads)) == list(map(len, real.reads))


def test_a_reference_is_cut_into_strands_from_reads_of_both_directions():
    reference, unread = (random_bases(random.Random(seed), 2 * LAYOUT.length + 70) for seed in (1, 2))
    qualities = "".join(random.Random(2).choices("#5I", k=len(reference)))
    run = [(reference, qualities), (opposite(reference), qualities[::-1])]
    assert cut_into_strands([unread, reference], run, 2, random.Random(1)) == [
        Strand(reference[at : at + 110], [reference[at : at + 110]] * 2, [qualities[at : at + 110]] * 2)
        for at in (30, 140)
    ]
