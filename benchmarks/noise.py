"""How much noise a pool survives.

    python benchmarks/noise.py rows limits curves hopeless [--rows 0 1 ...] [--data FOLDER] [--badread PROGRAM]

rows      times whole `decode` commands at each row's target; with several processes, each has one thread
limits    runs the seeds at each row's known limit, and stops there unless it is told to --walk
curves    draws docs/noise.png
hopeless  times the refusal of random reads
"""

import random
import tempfile
from functools import partial
from pathlib import Path

from simulators import Badread, Recording, independent, sheet_of, skipped_without_tools
from trials import Row, Sweep, add_sweep_options, by_command, command_line, summary

CURVE_SEEDS = range(1, 6)


def errors(depth):
    return f"errors at depth {depth}", partial(independent, depth=depth, exact=True)


def recording(name):
    return name, partial(Recording, name)


def lost(share):
    return independent(0.005, 10, exact=True, dropout=share)


ROWS = [
    Row(1.5, "balanced", *errors(30), target=0.25, limit=0.31, step=0.02),
    Row(1.5, "balanced", *errors(10), target=0.18, limit=0.26, step=0.02),
    Row(1.0, "balanced", *errors(30), target=0.28, limit=0.32, step=0.02),
    Row(1.0, "errors", *errors(1), target=0.03, limit=0.05, step=0.005),
    Row(0.5, "errors", *errors(1), target=0.16, limit=0.16, step=0.01),
    Row(1.5, "dropout", "oligos lost", lost, target=0.12, limit=0.13, step=0.01),
    Row(1.0, "dropout", "oligos lost", lost, target=0.40, limit=0.41, step=0.01),
    Row(0.5, "dropout", "oligos lost", lost, target=0.68, limit=0.69, step=0.01),
    Row(1.5, "balanced", *recording("nanopore"), target=9, limit=7.5, step=-0.5),
    Row(1.0, "balanced", *recording("nanopore"), target=4, limit=3, step=-0.25),
    Row(1.0, "balanced", *recording("illumina-electrochemical"), target=3, limit=2.25, step=-0.25),
    Row(1.5, "dropout", *recording("illumina-twist"), target=4.5, limit=3.75, step=-0.25),
    Row(1.0, "dropout", *recording("illumina-twist"), target=1.5, limit=1.1, step=-0.1),
    Row(1.73, "dropout", *recording("illumina-twist"), target=8, limit=6.5, step=-0.5, size=1_000_000, length=250),
    Row(1.4, "balanced", "Badread", partial(Badread, stock=50), 6, 4, -0.5, length=200, primers=True, same_file=True),
    # The pool that DNA-MGC+ was run with. So small a file gets less than it asks for: 1.01 bits per base in both rows.
    Row(1.08, "balanced", *errors(10), target=0.28, limit=0.28, step=0.02, size=4864, length=152),
    Row(1.06, "errors", *errors(1), target=0.04, limit=0.04, step=0.01, size=4864, length=152),
]

CURVES = {
    "errors per base": {1: [0.18, 0.22, 0.26, 0.28, 0.30], 3: [0.02, 0.03, 0.04, 0.05, 0.06]},
    "reads per oligo": {
        8: [5, 6, 6.5, 7, 7.5, 8, 9],
        9: [2, 2.25, 2.5, 2.75, 3, 3.5, 4],
        10: [1.5, 1.75, 2, 2.25, 2.5, 3],
        11: [2, 2.5, 2.75, 3, 3.25, 3.5, 3.75, 4, 4.5, 5],
        12: [0.8, 0.9, 1, 1.1, 1.2, 1.3, 1.4, 1.5, 2],
    },
    "oligos lost": {
        5: [0.05, 0.11, 0.12, 0.13, 0.14, 0.15, 0.16, 0.17, 0.18, 0.25],
        6: [0.30, 0.37, 0.39, 0.40, 0.41, 0.42, 0.43, 0.44, 0.45, 0.47, 0.55],
        7: [0.60, 0.66, 0.68, 0.69, 0.70, 0.71, 0.72, 0.73, 0.74, 0.85],
    },
}


def with_mix(row, mix):
    if not mix or not row.noise.startswith("errors"):
        return row
    return row._replace(noise=f"{row.noise}, mixed {mix}", simulator=partial(row.simulator, mix=mix))


def time_row(sweep, row, arguments):
    level = row.target if arguments.level is None else arguments.level
    alone = arguments.processes == 1
    outcomes = list(sweep.run(row, level, sweep.seeds, partial(by_command, options=[] if alone else ["--threads=1"])))
    print(f"{row}, at {level:g}: {summary(outcomes, 's' if alone else 's on one thread')}", flush=True)


def plot_curves(sweep, path):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(11, 3.8), layout="constrained")
    for axes, (axis, curves) in zip(figure.subplots(1, 3, sharey=True), CURVES.items(), strict=True):
        for number, levels in curves.items():
            with skipped_without_tools(row := ROWS[number]):
                exact = [sum(run.exact for run in sweep.outcomes(row, level, CURVE_SEEDS)) for level in levels]
                print(f"{row}: exact of {len(CURVE_SEEDS)}:", dict(zip(levels, exact, strict=True)), flush=True)
                shares = [count / len(CURVE_SEEDS) for count in exact]
                axes.plot(levels, shares, "o-", markersize=4, label=f"{row.rate} bits per base, {row.noise}")
        if not axes.lines:
            axes.set_visible(False)
            continue
        axes.set_xlabel(axis)
        axes.grid(alpha=0.3)
        axes.legend(fontsize=8, loc="upper center", bbox_to_anchor=(0.5, -0.2), frameon=False)
    figure.axes[0].set_ylabel(f"share of exact files, {len(CURVE_SEEDS)} seeds")
    figure.savefig(path, dpi=110)


def time_hopeless():
    rng = random.Random(1)
    reads = ("".join(rng.choices("ACGT", k=150)) for _ in range(100_000))
    with sheet_of(reads) as path, tempfile.TemporaryDirectory() as folder:
        outcome = by_command(path, Path(folder, "copy"))
    print(f"100,000 random reads: {outcome.verdict} after {outcome.seconds:.1f} s", flush=True)


def main():
    parser = command_line(__doc__, "data", "badread")
    parser.epilog = "rows:\n" + "\n".join(f"{number:4}  {row}" for number, row in enumerate(ROWS))
    parser.add_argument("parts", nargs="+", choices=["rows", "limits", "curves", "hopeless"])
    parser.add_argument("--rows", type=int, nargs="+", choices=range(len(ROWS)), default=range(len(ROWS)), metavar="N")
    parser.add_argument(
        "--mix",
        type=float,
        nargs=3,
        metavar=("S", "D", "I"),
        help="ratio of substitutions, deletions and insertions in rows 0 to 4",
    )
    parser.add_argument("--plot", default="docs/noise.png")
    add_sweep_options(parser)
    arguments = parser.parse_args()
    rows, sweep = [with_mix(ROWS[number], arguments.mix) for number in arguments.rows], Sweep(arguments)
    if "hopeless" in arguments.parts:
        time_hopeless()
    for row in rows if "rows" in arguments.parts else []:
        with skipped_without_tools(row):
            time_row(sweep, row, arguments)
    if "curves" in arguments.parts:
        plot_curves(sweep, arguments.plot)
    for row in rows if "limits" in arguments.parts else []:
        with skipped_without_tools(row):
            limit = sweep.limit(row)
            print(f"{row}: {'does not hold' if limit is None else f'holds at {limit:g}'}", flush=True)
    if sweep.known:
        print(sweep)


if __name__ == "__main__":
    main()
