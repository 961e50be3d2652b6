"""How many strands the beam search gets right from real nanopore reads, beside the same errors replayed.

    python benchmarks/real_reads.py --data FOLDER [--reads N ...] [--strands N] [--beam N]

Nobody has sequenced a pool of dnavt's. But any sequence is a frame of some coset of the code, which has the same
redundancy: choose a tag that gives its check digits, and add to each block's `a` what makes its syndrome right. The
search is told the tag and those offsets, and nothing else of the sequence. Encoder 2's limit on the redundant digits
has to be lifted, so a coset is slightly weaker than the real code.

The reads are already grouped and cut, so this tests the search and its noise model, and no other stage of a decode.
The noise is learned from the frames that the search itself settles. A replayed strand is a random sequence, whose reads
have the edits and the qualities of the real ones.
"""

import random
from typing import NamedTuple

import edlib
import numpy as np
import recordings
from molecules import Molecules
from traces import Traces
from trials import command_line

from dnavt.bases import QUALITY_OF_LETTER, starts_of, to_bases
from dnavt.frame.decode.beam import Groups, beam_search
from dnavt.frame.decode.groups import SETTLED, sample_errors
from dnavt.frame.decode.noise import ErrorCounts
from dnavt.frame.decode.tree import BLOCK_START, CHECK, FREE, MESSAGE, REDUNDANT, Tree, tree_of
from dnavt.frame.hash_chain import a_value, absorb, check_digit, first_state
from dnavt.frame.layout import Layout
from dnavt.native.jit import kernel

# The blocks and the check of `balanced` at 1.5 bits per base, in the length of the Clustered Nanopore Reads.
LAYOUT = Layout(length=110, blocks=3, sections=1, salt_digits=1, number_digits=5, check_digits=4)
BEAM = 1536
TRUSTED_READS = 4  # As many as a decode trusts at 2 to 6% errors per base.
LEARNING_BEAM, LEARNING_READS, LEARNING_ROUNDS = 96, 3, 2  # Guesses. Single reads would settle only if they are clean.
FLANK, FLANK_EDITS = 30, 7  # The bases beside a stretch of a long reference stand in for its primers.
COMPLEMENT = str.maketrans("ACGT", "TGCA")


class Strand(NamedTuple):
    reference: str
    reads: list
    qualities: list | None = None


class Coset(NamedTuple):
    tag: int
    offsets: np.ndarray  # For each block.

    @classmethod
    def of(cls, reference):
        """The coset that has this sequence as a frame."""
        bases, geometry = to_bases(reference).astype(np.int64), LAYOUT.geometry
        digits, a_values = (np.roll(bases, 1) - bases) % 4, np.empty(LAYOUT.blocks, np.int64)
        tag = _first_fitting_tag(tree_of(LAYOUT).steps, digits, a_values)
        syndromes = [
            np.arange(n) @ digits[start : start + n] + n * bases[start + n - 1]
            for start, n in zip(geometry.block_starts, geometry.block_lengths, strict=True)
        ]
        return cls(tag, (a_values - syndromes) % (4 * geometry.block_lengths))

    def tree(self):
        """The code's tree, in which each block must end on its offset, and any redundant digits may get it there."""
        code, geometry = tree_of(LAYOUT), LAYOUT.geometry
        steps, tables = code.steps.copy(), []
        is_redundant = steps["role"] == REDUNDANT
        steps["role"][is_redundant], steps["gain"][is_redundant] = FREE, 1
        for start, n, offset in zip(geometry.block_starts, geometry.block_lengths, self.offsets, strict=True):
            places = steps["completions"][start : start + n]
            first, rows = places[places >= 0].min(), np.sum(places >= 0)
            table = code.completions[first : first + rows * 64 * n].reshape(rows, 4, 4 * n, 4)
            places[places >= 0] += sum(map(len, tables)) - first
            tables.append(np.roll(table, offset, axis=2).ravel())
        return Tree(steps, np.concatenate(tables))


@kernel
def _first_fitting_tag(steps, digits, a_values):
    """The first tag under which the check digits are right. Each block's `a` under it is left in `a_values`."""
    tag = 0
    while True:
        state, block, fits = first_state(tag), 0, True
        for position in range(len(steps)):
            role = steps[position]["role"]
            if role == BLOCK_START:
                a_values[block] = a_value(state, steps[position]["n"])
                block += 1
            if role == CHECK:
                fits &= digits[position] == check_digit(state)
            if role in (MESSAGE, CHECK):
                state = absorb(state, digits[position])
        if fits:
            return tag
        tag += 1


def as_groups(strands, depth):
    """The first `depth` reads of each strand."""
    rows = []
    for strand in strands:
        for number, read in enumerate(strand.reads[:depth]):
            rows.append(to_bases(read))
            if strand.qualities:
                rows[-1] |= QUALITY_OF_LETTER[list(strand.qualities[number].encode())]
    lengths = np.array(list(map(len, rows)))
    symbols = np.zeros((len(rows), max(lengths.max(), LAYOUT.length)), np.uint8)
    symbols[np.arange(symbols.shape[1]) < lengths[:, None]] = np.concatenate(rows)
    starts = starts_of([len(strand.reads[:depth]) for strand in strands])
    return Groups(symbols, lengths, np.zeros(len(rows), np.uint8), np.arange(len(rows)), starts)


def search(cosets, groups, noise, beam):
    """The best frame of each group, and its error probability."""
    found = [
        beam_search(coset.tree(), coset.tag, groups.take(np.array([number])), noise, beam, TRUSTED_READS)
        for number, coset in enumerate(cosets)
    ]
    return tuple(map(np.concatenate, zip(*found, strict=True)))


def learn_noise(cosets, groups):
    """As a decode does it: from a guess at first, and then from the errors of the reads against settled frames."""
    noise = ErrorCounts().noise()
    for _ in range(LEARNING_ROUNDS):
        frames, error_probs = search(cosets, groups, noise, LEARNING_BEAM)
        settled = np.flatnonzero(error_probs <= SETTLED)
        noise = sample_errors(groups.take(settled), frames[settled]).noise()
    return noise


class Result(NamedTuple):
    error_rate: float  # As it was learned.
    right: list  # For each depth, the share of strands whose best frame is the reference.
    settled: int  # Searches whose frame a decode would accept, at all depths together.
    settled_wrong: int


def measure(strands, depths, beam):
    cosets = [Coset.of(strand.reference) for strand in strands]
    noise = learn_noise(cosets, as_groups(strands, LEARNING_READS))
    truths = np.array([to_bases(strand.reference) for strand in strands])
    found = [search(cosets, as_groups(strands, depth), noise, beam) for depth in depths]
    right = np.array([(frames == truths).all(axis=1) for frames, _ in found])
    settled = np.array([error_probs <= SETTLED for _, error_probs in found])
    return Result(noise.error_rate, right.mean(axis=1).tolist(), settled.sum(), np.sum(settled & ~right))


def replayed(strands, rng):
    """The same edits and qualities, on random sequences."""
    moved = []
    for strand in strands:
        reference, count = "".join(rng.choices("ACGT", k=LAYOUT.length)), len(strand.reads)
        traces = Traces.of([(strand.reference, strand.reads)])
        reads = traces.replay(Molecules.repeated(reference, count), np.arange(count, dtype=np.int32)[:, None])
        moved.append(Strand(reference, reads.texts(), strand.qualities))
    return moved


def between(left, right, read):
    """Where the read lies between these flanks, or None if it lacks one."""
    if not (hits := edlib.align(left, read, mode="HW", k=FLANK_EDITS)["locations"]):
        return None
    start = hits[0][1] + 1
    rest = read[start : start + 2 * LAYOUT.length]
    hits = rest and edlib.align(right, rest, mode="HW", task="locations", k=FLANK_EDITS)["locations"]
    return slice(start, start + hits[0][0]) if hits else None


def cut_into_strands(references, run, depth, rng):
    """Each stretch of a long reference serves as several strands, which share no read."""
    run = run + [(read.translate(COMPLEMENT)[::-1], qualities[::-1]) for read, qualities in run]
    strands = []
    for reference in references:
        for end in range(FLANK + LAYOUT.length, len(reference) - FLANK + 1, LAYOUT.length):
            start = end - LAYOUT.length
            flanks = reference[start - FLANK : start], reference[end : end + FLANK]
            cuts = [(read[cut], qualities[cut]) for read, qualities in run if (cut := between(*flanks, read))]
            rng.shuffle(cuts)
            for first in range(0, len(cuts) - depth + 1, depth):
                reads, qualities = zip(*cuts[first : first + depth], strict=True)
                strands.append(Strand(reference[start:end], list(reads), list(qualities)))
    return strands


def experiments(data, depth, rng):
    """Yield a name and strands, each of which has `depth` reads."""
    clusters = recordings.nanopore_clusters(data)
    yield (
        "R9 pool, no qualities",
        [Strand(design, rng.sample(reads, depth)) for design, reads in clusters if len(reads) >= depth],
    )
    for name, load_run in ("R9 cDNA", recordings.spike_in_run), ("R10 plasmid", recordings.plasmid_run):
        strands = cut_into_strands(*load_run(data), depth, rng)
        rng.shuffle(strands)
        yield f"{name}, no qualities", [strand._replace(qualities=None) for strand in strands]
        yield f"{name}, with qualities", strands


def print_row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def main():
    parser = command_line(__doc__, "data")
    parser.add_argument("--reads", type=int, nargs="+", choices=range(1, 41), default=[1, 2, 3, 5], metavar="N")
    parser.add_argument("--strands", type=int, help="take only so many of each experiment")
    parser.add_argument("--beam", type=int, default=BEAM)
    arguments = parser.parse_args()
    if not arguments.data:
        raise SystemExit("give --data FOLDER. " + recordings.how_to_download("FOLDER"))
    depths = [f"Right from {depth}" for depth in arguments.reads]
    header = ["Reads", "Strands", "Errors per base", "As learned", *depths, "Settled, but wrong"]
    print_row(*header)
    print_row(*["---"] * len(header))
    for name, strands in experiments(arguments.data, max(*arguments.reads, LEARNING_READS), random.Random(1)):
        real = strands[: arguments.strands]
        for kind, each in ("real", real), ("replayed", replayed(real, random.Random(2))):
            errors = Traces.of([strand[:2] for strand in each]).error_rate
            result = measure(each, arguments.reads, arguments.beam)
            shares = (f"{share:.1%}" for share in (errors, result.error_rate, *result.right))
            wrong = f"{result.settled_wrong} of {result.settled:,}"
            print_row(f"{name}, {kind}", len(each), *shares, wrong)


if __name__ == "__main__":
    main()
