"""Design a library of primer pairs, and choose a pool's primers from such a library."""

from collections.abc import Iterable, Sequence
from os import PathLike
from pathlib import Path

from dnavt import defaults
from dnavt.bases import to_bases
from dnavt.errors import OptionError
from dnavt.frame.constraints import LIBRARY_TAIL
from dnavt.jobs.support.messages import progress_bar
from dnavt.jobs.support.output import atomic_output, check_output, compressed
from dnavt.jobs.support.validation import PathName, check_number, path_of
from dnavt.lab.primers.melting import melting_temperatures
from dnavt.lab.primers.primer_design import primer_pairs
from dnavt.pool.primers import Primers, PrimersOption
from dnavt.sheets.library import PrimerLibrary, library_of, library_text, read_library
from dnavt.wording import counted

LibraryOption = PathName | Iterable[Sequence[str]] | None


def primers(
    count: int, output: PathName | None = None, *, seed: int = 1, force: bool = False, progress: bool = False
) -> list[tuple[str, str]]:
    """`count` pairs of primers that can share a tube, as `dnavt primers` designs them. `output` gets them as CSV."""
    check_number("the count", count, 1, whole=True)
    check_number("seed", seed, 0, whole=True)
    output = None if output is None else path_of("the output", output)
    if output is not None:
        check_output(output, force=force)
        if Path(output).suffix.lower() in (".xlsx", ".zip"):
            raise OptionError(f"a library is written as CSV, so {output} would not open; end its name in .csv")
    pairs = []
    with progress_bar(progress, "designing", count, " pairs") as advance:
        for _, pair in zip(range(count), primer_pairs(int(seed)), strict=False):
            pairs.append((pair.forward, pair.reverse))
            advance(1)
    if len(pairs) < count:
        raise OptionError(f"only {len(pairs):,} pairs that can share a tube were found; ask for no more than that")
    if output is not None:
        with atomic_output(output, force=force, backup=True) as file, compressed(file, output) as text:
            letters = "".join(forward + reverse for forward, reverse in pairs)
            melting = melting_temperatures(to_bases(letters).reshape(2 * count, -1))  # One row per primer.
            text.write(library_text(pairs, melting.reshape(count, 2).tolist()))
    return pairs


def open_library(option: LibraryOption) -> PrimerLibrary:
    if option is None:
        return library_of([])
    if isinstance(option, str | PathLike):
        return read_library(path_of("the library", option))
    pairs = list(option) if isinstance(option, Iterable) else []
    if not pairs or not all(isinstance(pair, Sequence) for pair in pairs):
        raise OptionError("the library must be a path, or a list of pairs of primers")
    listed = [primer for pair in pairs for primer in Primers.parse(pair)]
    if min(map(len, listed)) < LIBRARY_TAIL:
        raise OptionError(f"each primer of a library must have at least {LIBRARY_TAIL} bases")
    return library_of(listed)


def library_paths(option: LibraryOption) -> list[Path]:
    """The library's file, if it has one, so that no output overwrites it."""
    return [Path(option)] if isinstance(option, str | PathLike) else []


def choose_primers(option: PrimersOption, library: PrimerLibrary, pair: int | None) -> Primers:
    """A pool's primers: pair number `pair` of the library, or else those of `option`."""
    given = Primers.parse(option)
    is_default = given == defaults.TRUSEQ
    if pair is None:
        in_library = set(given) <= set(library.primers)
        if library.primers and is_default and not in_library:
            raise OptionError("say which primers of the library this pool gets: --pair N, from 1")
        return given
    check_number("the pair", pair, 0, whole=True)
    if not library.primers:
        raise OptionError("--pair picks from a library; give --library too")
    if not is_default:
        raise OptionError("--pair and --primers both choose the primers; give only one")
    if pair not in library.pairs:
        numbers = f", numbered from {min(library.pairs)} to {max(library.pairs)}" if library.pairs else ""
        raise OptionError(f"there is no pair {pair}; the library has {counted(len(library.pairs), 'pair')}{numbers}")
    return Primers(*library.pairs[pair])
