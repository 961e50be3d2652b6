"""How much noise a pool survives.

    python benchmarks/noise.py CHANNEL rows|limits|curves|hopeless [--rows 0 1 ...] [--mix S D I] [--log FILE]

CHANNEL is the folder of the independent read simulator: `channel.py`, with its recordings in `noise/`.
"""

import argparse
import io
import json
import random
import statistics
import subprocess
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import NamedTuple

import dnavt

SEEDS = 20
ENOUGH = 19
CURVE_SEEDS = 10
EXACT = "exact"


class Row(NamedTuple):
    rate: float
    profile: str
    channel: str  # With {} for the level of noise.
    target: float
    step: float  # Towards more noise.
    start: float  # Where the search for the limit begins. It walks either way.
    size: int = 19_456
    length: int = 150

    def __str__(self):
        return f"{self.rate} {self.profile}, {self.channel}"


def traces(name):
    return f"--traces noise/{name}.traces.gz --depth {{}}"


DROPOUT = "--dropout {} --errors 0.005 --depth 10 --exact"
ROWS = [
    Row(1.5, "balanced", "--errors {} --depth 30 --exact", 0.25, 0.02, 0.31),
    Row(1.5, "balanced", "--errors {} --depth 10 --exact", 0.18, 0.02, 0.26),
    Row(1.0, "balanced", "--errors {} --depth 30 --exact", 0.28, 0.02, 0.32),
    Row(1.0, "errors", "--errors {} --depth 1 --exact", 0.03, 0.005, 0.05),
    Row(0.5, "errors", "--errors {} --depth 1 --exact", 0.11, 0.01, 0.13),
    Row(1.5, "dropout", DROPOUT, 0.12, 0.01, 0.13),
    Row(1.0, "dropout", DROPOUT, 0.40, 0.01, 0.41),
    Row(0.5, "dropout", DROPOUT, 0.68, 0.01, 0.69),
    Row(1.5, "balanced", traces("nanopore"), 9, -0.5, 7),
    Row(1.0, "balanced", traces("nanopore"), 4, -0.25, 2.75),
    Row(1.0, "balanced", traces("illumina-electrochemical"), 3, -0.25, 2),
    Row(1.5, "dropout", traces("illumina-twist"), 4.5, -0.25, 3.5),
    Row(1.0, "dropout", traces("illumina-twist"), 1.5, -0.1, 1.2),
    Row(1.73, "dropout", traces("illumina-twist"), 8, -0.5, 6, size=1_000_000, length=250),
]

CURVES = {
    "errors a base": {1: [0.18, 0.22, 0.26, 0.28, 0.30], 3: [0.02, 0.03, 0.04, 0.045, 0.05, 0.055, 0.06]},
    "reads an oligo": {
        8: [5, 6, 6.5, 7, 7.5, 8, 9],
        9: [2, 2.25, 2.5, 2.75, 3, 3.5, 4],
        10: [1.5, 1.75, 2, 2.25, 2.5, 3],
        11: [2, 2.5, 2.75, 3, 3.25, 3.5, 3.75, 4, 4.5, 5],
        12: [0.8, 0.9, 1, 1.1, 1.2, 1.3, 1.4, 1.5, 2],
        13: [4, 4.5, 5, 5.5, 6, 6.5, 8],
    },
    "oligos lost": {
        5: [0.05, 0.11, 0.12, 0.13, 0.14, 0.15, 0.16, 0.17, 0.18, 0.25],
        6: [0.30, 0.37, 0.39, 0.40, 0.41, 0.42, 0.43, 0.44, 0.45, 0.47, 0.55],
        7: [0.60, 0.66, 0.68, 0.69, 0.70, 0.71, 0.72, 0.73, 0.74, 0.85],
    },
}


def make_reads(folder, row, level, seed, sheet):
    command = [sys.executable, "-B", "channel.py", sheet, *row.channel.format(level).split(), "--seed", str(seed)]
    return subprocess.run(command, cwd=folder, stdout=subprocess.PIPE, text=True, check=True).stdout


def by_commands(folder, row, seed):
    """One run at the row's target, as a user would make it. Returns whether it was exact, and the decoder's time."""
    with tempfile.TemporaryDirectory() as work:
        file, sheet, reads, out = (Path(work, name) for name in ("file.bin", "pool.fasta", "reads.fastq", "out"))
        file.write_bytes(random.Random(seed).randbytes(row.size))
        options = f"--length {row.length} --primers none --rate {row.rate} --profile {row.profile}".split()
        subprocess.run(["dnavt", "encode", file, "-o", sheet, *options], stderr=subprocess.DEVNULL, check=True)
        reads.write_text(make_reads(folder, row, row.target, seed, sheet))
        start = time.perf_counter()
        status = subprocess.run(["dnavt", "decode", reads, "-o", out], stderr=subprocess.DEVNULL).returncode
        seconds = time.perf_counter() - start
        if status == 0:
            insist_on_equal(out.read_bytes(), file.read_bytes())
        return status == 0, seconds


def in_process(folder, row, level, seed):
    data = random.Random(seed).randbytes(row.size)
    oligos = dnavt.encode(data, name="file.bin", length=row.length, primers=None, rate=row.rate, profile=row.profile)
    with tempfile.NamedTemporaryFile("w") as sheet:
        print(*oligos, sep="\n", file=sheet, flush=True)
        reads = make_reads(folder, row, level, seed, sheet.name).split("\n")[1::4]
    try:
        insist_on_equal(dnavt.decode(reads, threads=1).data, data)
    except dnavt.DecodeError as error:
        return "refused for its strands" if error.report else "refused for its label"
    return EXACT


def insist_on_equal(decoded, data):
    if decoded != data:
        raise SystemExit("WRONG BYTES were returned as a success")


class Sweep:
    """A failure near a limit takes minutes, so outcomes go to a log from which a sweep can resume."""

    def __init__(self, folder, processes, log):
        self.folder, self.processes, self.log = folder, processes, log
        log.seek(0)
        self.outcomes = {(ROWS[row], level, seed): outcome for row, level, seed, outcome in map(json.loads, log)}

    def successes(self, row, level, seeds):
        new = [seed for seed in seeds if (row, level, seed) not in self.outcomes]
        outcomes = self.processes.map(partial(in_process, self.folder, row, level), new)
        for seed, outcome in zip(new, outcomes, strict=True):
            self.outcomes[row, level, seed] = outcome
            print(json.dumps([ROWS.index(row), level, seed, outcome]), file=self.log, flush=True)
        return sum(self.outcomes[row, level, seed] == EXACT for seed in seeds)

    def holds(self, row, level):
        """Stops as soon as too many seeds have failed."""
        return all(self.successes(row, level, range(1, n + 1)) >= n - (SEEDS - ENOUGH) for n in range(2, SEEDS + 1, 2))

    def limit(self, row):
        level = row.start
        while self.holds(row, level):
            level = round(level + row.step, 3)
        while not self.holds(row, level):
            level = round(level - row.step, 3)
        return level

    def __str__(self):
        counts = ", ".join(f"{count} {outcome}" for outcome, count in Counter(self.outcomes.values()).most_common())
        return f"{len(self.outcomes)} runs so far: {counts}, none wrong"


def plot_curves(sweep, path):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(11, 3.8), layout="constrained")
    for axes, (axis, curves) in zip(figure.subplots(1, 3, sharey=True), CURVES.items(), strict=True):
        for number, levels in curves.items():
            row = ROWS[number]
            shares = [sweep.successes(row, level, range(1, CURVE_SEEDS + 1)) / CURVE_SEEDS for level in levels]
            print(row, dict(zip(levels, shares, strict=True)), sweep, flush=True)
            words = row.channel.split()
            detail = {"--errors": f"depth {words[3]}", "--traces": Path(words[1]).name.split(".")[0]}.get(words[0])
            axes.plot(levels, shares, "o-", markersize=4, label=f"{row.rate} bit/nt, {detail or row.profile}")
        axes.set_xlabel(axis)
        axes.grid(alpha=0.3)
        axes.legend(fontsize=8, loc="upper center", bbox_to_anchor=(0.5, -0.2), frameon=False)
    figure.axes[0].set_ylabel(f"share of exact files, {CURVE_SEEDS} seeds")
    figure.savefig(path, dpi=110)


def time_hopeless():
    rng = random.Random(1)
    with tempfile.NamedTemporaryFile("w") as reads:
        print(*("".join(rng.choices("ACGT", k=150)) for _ in range(100_000)), sep="\n", file=reads, flush=True)
        start = time.perf_counter()
        status = subprocess.run(["dnavt", "decode", reads.name, "-o", "-"]).returncode
    print(f"100,000 random reads: exit {status} after {time.perf_counter() - start:.1f} s")


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("channel", type=Path)
    parser.add_argument("parts", nargs="+", choices=["rows", "limits", "curves", "hopeless"])
    parser.add_argument("--rows", type=int, nargs="+", default=range(len(ROWS)))
    parser.add_argument("--mix", nargs=3, help="for `rows`: the shares of substitutions, deletions and insertions")
    parser.add_argument("--plot", default="docs/noise.png")
    parser.add_argument("--log", type=Path, help="to resume from; delete it when the codec changes")
    arguments = parser.parse_args()
    rows = [ROWS[number] for number in arguments.rows]
    if "hopeless" in arguments.parts:
        time_hopeless()
    for row in rows if "rows" in arguments.parts else []:
        if arguments.mix:
            row = row._replace(channel=" ".join([row.channel, "--mix", *arguments.mix]))
        exact, seconds = zip(*(by_commands(arguments.channel, row, seed) for seed in range(1, SEEDS + 1)), strict=True)
        times = f"median {statistics.median(seconds):.1f} s, longest {max(seconds):.1f} s"
        print(f"{row}: {sum(exact)} of {SEEDS} at {row.target}; {times}", flush=True)
    log = arguments.log.open("a+") if arguments.log else io.StringIO()
    with log, ProcessPoolExecutor(2) as processes:
        sweep = Sweep(arguments.channel, processes, log)
        if "curves" in arguments.parts:
            plot_curves(sweep, arguments.plot)
        for row in rows if "limits" in arguments.parts else []:
            print(f"{row}: holds up to {sweep.limit(row)}; {sweep}", flush=True)


if __name__ == "__main__":
    main()
