"""The public data sets, and the recordings of noise that are derived from them.

    python benchmarks/recordings.py --data FOLDER

This describes the recordings, or prints the commands that download what FOLDER lacks. Any benchmark that is given
--data derives what it needs in the same way, and keeps it in FOLDER/recordings.
"""

import argparse
import functools
import json
import os
import shlex
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import numpy as np
from traces import Traces
from xopen import xopen

WORD = 12  # Bases. A read is aligned to the design with which it shares the most words.
# A read that is further from that design, in edits per base, is no copy of it. A guess; unrelated ones are at 0.5.
MAX_DISTANCE = 0.3


class DataSet(NamedTuple):
    repository: str  # On GitHub.
    commit: str
    files: tuple

    def folder(self, data):
        return Path(data, self.repository.split("/")[1])

    def is_in(self, data):
        return all((self.folder(data) / file).is_file() for file in self.files)

    def commands(self, data):
        """These download only the files that are needed, as a whole clone can take gigabytes."""
        folder, url = str(self.folder(data)), f"https://github.com/{self.repository}"
        clone = ["git", "clone", "--filter=blob:none", "--no-checkout", url, folder]
        checkout = ["git", "-C", folder, "checkout", self.commit, "--", *self.files]
        return [shlex.join(command) for command in ([checkout] if Path(folder, ".git").exists() else [clone, checkout])]

    def paths(self, data):
        if not self.is_in(data):
            raise SystemExit(how_to_download(data))
        return [self.folder(data) / file for file in self.files]


# A tenth of the Clustered Nanopore Reads of Srinivasavaradhan et al. 2021 (microsoft/clustered-nanopore-reads-dataset):
# the test split that Longshen Ou drew at random from the oligos with more than five reads.
CLUSTERED_NANOPORE_READS = DataSet(
    "Sonata165/DNA-Storage-Simulation",
    "a35fbdeae1a949b2a689c56aa07b4e0f6744b5eb",
    ("data/Microsoft_Nanopore/test.json",),
)
# The pool experiments of Gimpel et al., at 1,000 copies per oligo. The reads are merged pairs, sampled to 30 per oligo.
CODEC = "rs_high"
GIMPEL = DataSet(
    "fml-ethz/dt4dds-benchmark_notebooks",
    "9672ec739dac8b70127bf171a6db09c629e6249b",
    (
        "07_PoolExperiments/exp_data/bestcase/design_files.fasta",
        f"07_PoolExperiments/exp_data/bestcase/Cov1000/demultiplexed/{CODEC}.txt.downsampled.0",
        f"07_PoolExperiments/exp_data/worstcase/Cov1000/demultiplexed/{CODEC}.txt.downsampled.0",
    ),
)
# A plasmid on R10.4.1, basecalled with the model sup 4.3.0. Its reference is probably an assembly of these reads.
PLASMID = DataSet(
    "angelovangel/nxf-minimapper",
    "1ef6efb90b974ef95e7eb2e3b0081e9e1d4ca0a3",
    ("demo/reference.gbk", "demo/samples/sample2a.fastq.gz"),
)
# cDNA of the ERCC spike-ins, whose sequences are known exactly. The files do not name their pore. We take it for R9, as
# they are of March 2021 at the latest, and have its error rate.
SPIKE_INS = DataSet(
    "epi2me-labs/wf-alignment",
    "75e7b22dd13e81c7b1e663bb23ab36ec58362a21",
    ("test_data/references/ERCC.fasta", "test_data/fastq/barcode01/reads.fq", "test_data/fastq/barcode02/reads.fq"),
)
ABUNDANT_SPIKE_INS = 2, 4, 46, 74, 96, 113, 130, 171  # The others have fewer than ten reads each.
DATA_SETS = CLUSTERED_NANOPORE_READS, GIMPEL, PLASMID, SPIKE_INS


def how_to_download(data):
    commands = [command for each in DATA_SETS if not each.is_in(data) for command in each.commands(data)]
    return "\n    ".join([f"{data} lacks public data that the benchmarks need. Download it with:", *commands])


def data_folder(text):
    """The type of --data. It stops a benchmark at its start, and not at the first row that needs a recording."""
    folder = Path(text).absolute()
    if not any(each.is_in(folder) for each in DATA_SETS):
        raise SystemExit(how_to_download(folder))
    return folder


def nanopore_clusters(data):
    """Pairs of a design and its reads."""
    (path,) = CLUSTERED_NANOPORE_READS.paths(data)
    return [(cluster["ref"], cluster["syn"]) for cluster in json.loads(path.read_text()).values()]


def named_sequences(fasta):
    records = (record.split() for record in fasta.read_text().split(">")[1:])
    return [(name, "".join(lines)) for name, *lines in records]


def illumina_clusters(data, electrochemical):
    """Both syntheses had the same designs."""
    fasta, *runs = GIMPEL.paths(data)
    designs = [design for name, design in named_sequences(fasta) if name.startswith(CODEC)]
    return assign(runs[electrochemical].read_text().split(), designs)


def words_of(sequence):
    return [sequence[at : at + WORD] for at in range(len(sequence) - WORD + 1)]


def assign(reads, designs):
    """Pairs of a design and its reads, even if it has none."""
    import edlib  # It has no wheels for Windows, and only deriving a recording needs it.

    owners = {}
    for design in designs:
        for word in words_of(design):
            owners[word] = None if word in owners else design  # A word that is not unique names no design.
    clusters = {design: [] for design in designs}
    for read in reads:
        for design, _ in Counter(filter(None, map(owners.get, words_of(read)))).most_common(1):
            if "N" not in read and edlib.align(read, design)["editDistance"] <= MAX_DISTANCE * len(design):
                clusters[design].append(read)
    return list(clusters.items())


def reads_with_qualities(fastq):
    with xopen(fastq, threads=0) as file:
        lines = file.read().splitlines()
    return list(zip(lines[1::4], lines[3::4], strict=True))


def plasmid_run(data):
    """The one reference, and pairs of a read and its qualities."""
    genbank, fastq = PLASMID.paths(data)
    reference = "".join(filter(str.isalpha, genbank.read_text().split("\nORIGIN")[1])).upper()
    return [reference], reads_with_qualities(fastq)


def spike_in_run(data):
    """The references, and pairs of a read and its qualities."""
    fasta, *fastqs = SPIKE_INS.paths(data)
    references = dict(named_sequences(fasta))
    run = [read for fastq in fastqs for read in reads_with_qualities(fastq)]
    return [references[f"ERCC-{number:05}"] for number in ABUNDANT_SPIKE_INS], run


RECORDINGS = {
    "nanopore": nanopore_clusters,
    "illumina-twist": functools.partial(illumina_clusters, electrochemical=False),
    "illumina-electrochemical": functools.partial(illumina_clusters, electrochemical=True),
}


@functools.cache
def load(name, data):
    path = Path(data, "recordings", f"{name}.npz")
    if not path.exists():
        traces = Traces.of(RECORDINGS[name](data))
        unfinished = path.with_suffix(f".{os.getpid()}.npz")  # Another process may want the same recording.
        try:
            path.parent.mkdir(exist_ok=True)
            np.savez_compressed(unfinished, **traces._asdict())
            unfinished.replace(path)
        except OSError:  # A folder that cannot be written only costs some seconds each time.
            return traces
    with np.load(path) as arrays:
        return Traces(int(arrays["length"]), arrays["counts"], arrays["starts"], arrays["edits"])


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--data", type=data_folder, metavar="FOLDER", required=True)
    data = parser.parse_args().data
    for each in DATA_SETS:
        each.paths(data)
    for name in RECORDINGS:
        traces = load(name, data)
        counts, kinds = traces.counts, np.bincount(traces.edits[:, 1], minlength=3) / len(traces.edits)
        print(
            f"{name}: {len(counts)} oligos of {traces.length} bases; {counts.mean():.1f} reads per oligo, "
            f"with a CV of {counts.std() / counts.mean():.2f}; {traces.error_rate:.2%} errors per base, "
            "of which {:.0%} are substitutions, {:.0%} deletions and {:.0%} insertions".format(*kinds)
        )


if __name__ == "__main__":
    main()
