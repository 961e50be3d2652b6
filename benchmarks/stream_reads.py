"""Count the streams of 100 kB that come back exact from damaged copies and from reads.

    python benchmarks/stream_reads.py [ROW ...] [--data FOLDER] [--badread PROGRAM]

The rows are gap, copy, opposite, windows:14, pieces:12, illumina:20, sheared:20 and badread:7. A number is the depth.
`pieces` needs the nanopore recording, and `illumina` that of Twist's oligos. Badread is slow, so each seed draws its
reads from one deep run, which is kept.
"""

import random
import tempfile
import time
from itertools import pairwise
from pathlib import Path

from simulators import Recording, badread_run, independent, single_reads, skipped_without_tools
from trials import EXACT, Outcome, command_line, insist_on_equal, random_bytes, summary

import dnavt

ROWS = ["gap", "copy", "opposite", "windows:14", "pieces:12", "illumina:20", "sheared:20", "badread:7"]
BADREAD_DEPTH = 30
COMPLEMENT = str.maketrans("ACGT", "TGCA")
PIECES = {"parity": 30, "piece": 3000}


class Trial:
    """One file, and the ways to read it. Each leaves its reads in `self.reads`."""

    def __init__(self, folder, arguments, seed):
        self.folder, self.arguments, self.seed, self.rng = folder, arguments, seed, random.Random(f"reads {seed}")
        self.data, self.reads = random_bytes(arguments.size, seed), folder / "R1.fastq"

    def stream(self, **options):
        (self.folder / "data").write_bytes(self.data)
        dnavt.encode_stream(self.folder / "data", self.folder / "dna.txt", **options, force=True)
        return (self.folder / "dna.txt").read_text().split()

    def sequence(self, molecules, simulator):
        simulator.write(molecules, self.folder, self.seed, self.arguments)

    def keep(self, sequence):
        self.reads = self.folder / "sequence.txt"
        self.reads.write_text(sequence)

    def gap(self):
        """Cut out 5,000 bases, or with an odd seed overwrite them. The first four seeds damage the very ends."""
        (sequence,) = self.stream(parity=15)
        last = len(sequence) - 5000
        start = [0, 0, last, last][self.seed] if self.seed < 4 else self.rng.randrange(last)
        filler = "".join(self.rng.choices("ACGT", k=5000 * (self.seed % 2)))
        self.keep(sequence[:start] + filler + sequence[start + 5000 :])

    def copy(self):
        self.keep(*single_reads(independent(0.003, 1, exact=True), self.stream(parity=15), self.seed, self.arguments))

    def opposite(self):
        self.keep(self.stream()[0].translate(COMPLEMENT)[::-1])

    def windows(self, depth):
        """Long reads from random places. They may hang over an end and be cut short, so coverage is even."""
        (sequence,) = self.stream()
        starts = (self.rng.randrange(-7000, len(sequence)) for _ in range(round(depth * (len(sequence) + 7000) / 6000)))
        windows = [sequence[max(start, 0) : max(start + self.rng.randint(5000, 7000), 0)] for start in starts]
        self.sequence(filter(None, windows), independent(0.05, 1, mix=(30, 38, 32), exact=True, raw="nanopore"))

    def pieces(self, depth):
        self.sequence(self.stream(**PIECES), Recording("nanopore", depth, "nanopore"))

    def illumina(self, depth):
        """Pieces that a merged pair of 2 × 300 spans, without adapters."""
        self.sequence(self.stream(**PIECES | {"piece": 500}), Recording("illumina-twist", depth))

    def sheared(self, depth):
        """Raw reads of 250 cycles, from copies of the pieces that were broken about every 200 bases."""
        fragments = []
        for piece in self.stream(**PIECES) * round(depth):
            breaks = sorted(self.rng.sample(range(1, len(piece)), len(piece) // 200))
            fragments += [piece[start:end] for start, end in pairwise([0, *breaks, len(piece)]) if end - start >= 50]
        self.sequence(fragments, independent(0.002, 1, exact=True, raw="illumina"))

    def badread(self, depth):
        """The whole stream, as a circle in a vector."""
        self.data = random_bytes(self.arguments.size, 0)
        circle = "".join(self.stream(**PIECES) + random.Random(1).choices("ACGT", k=3000))
        quantity = f"--quantity={max(BADREAD_DEPTH, 2 * depth):g}x"
        records = badread_run(self.arguments, f">circle circular=true\n{circle}\n", quantity)
        wanted = depth * len(circle)
        with self.reads.open("w") as file:
            for record in self.rng.sample(records, len(records)):
                if wanted > 0:
                    file.write(record)
                    wanted -= len(record.split("\n")[1])

    def decode(self):
        start, copy = time.process_time(), self.folder / "copy"
        try:
            dnavt.decode_stream(self.reads, copy, threads=1, force=True)
        except dnavt.DecodeError:
            return Outcome("refused", time.process_time() - start)
        insist_on_equal(copy.read_bytes(), self.data)
        return Outcome(EXACT, time.process_time() - start)


def run(row, seed, arguments):
    name, *depth = row.split(":")
    with tempfile.TemporaryDirectory() as folder:
        trial = Trial(Path(folder), arguments, seed)
        getattr(trial, name)(*map(float, depth))
        return trial.decode()


def main():
    parser = command_line(__doc__, "data", "badread")
    parser.add_argument("rows", nargs="*", default=ROWS, help="default: those above")
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--size", type=int, default=100_000)
    arguments = parser.parse_args()
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.seeds)
    for row in arguments.rows:
        with skipped_without_tools(row):
            outcomes = []
            for seed in seeds:
                outcomes.append(run(row, seed, arguments))
                if sum(not outcome.exact for outcome in outcomes) > len(seeds) // 20:  # It can no longer hold.
                    break
            print(f"{row}: {summary(outcomes, 'CPU-seconds')}", flush=True)


if __name__ == "__main__":
    main()
