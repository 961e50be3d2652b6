"""Defaults and choices that the library and the command line share. Importing this costs nothing."""

# The 3′ ends of Illumina's two TruSeq read primers.
TRUSEQ = ("ACACGACGCTCTTCCGATCT", "AGACGTGTGCTCTTCCGATCT")

# These are part of the public signatures, so they cannot change.
LENGTH = 200  # Bases per oligo, primers included. It is a common length for oligo pools.
RATE = 1.4  # File bits per base between the primers. A lower rate survives more noise (benchmarks/noise.py).
GC = (40, 60)  # The range of an oligo's GC content, in percent. This is the usual rule in DNA storage.
MAX_RUN = 4  # The longest homopolymer. Longer ones are misread more often.
BLOCK = 64  # Bases per block of a stream. It is the longest block with only four redundant bases.
DEPTH = 12  # Reads per oligo, for simulating and planning. A guess at a modest run.

READ_LENGTH = 150  # Bases per read where none is given: a common Illumina run.

EFFORT = "normal"
# A pool or stream with this share of the decoded reads is the one that was meant. Others are contamination. A guess.
MAIN_SHARE = 0.9

EFFORTS = ("quick", "normal", "max")
PROFILES = ("balanced", "errors", "dropout", "segmented")
PLATFORMS = ("illumina", "nanopore")
SYNTHESES = ("deposition", "electrochemical")
SHEET_FORMATS = ("fasta", "txt", "csv", "twist", "idt", "agilent", "genscript")
