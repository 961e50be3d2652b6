"""Choose which of a folder's files are packed, and point out those that would waste bases or not unpack elsewhere."""

import glob
import os
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import PurePath, PurePosixPath

from dnavt.errors import OptionError
from dnavt.file_names import comparable, windows_fault
from dnavt.wording import counted

_CLUTTER = (".DS_Store", "._*", "Thumbs.db", "desktop.ini")  # Finder and Explorer leave these behind, hidden.
_MAX_EXAMPLES = 3  # A warning stays readable, however many names it is about.


def checked_globs(exclude: Iterable[str]) -> tuple[str, ...]:
    globs = (exclude,) if isinstance(exclude, str) or not isinstance(exclude, Iterable) else tuple(exclude)
    for pattern in globs:
        if not isinstance(pattern, str) or not PurePath(pattern).name:
            raise OptionError(f'--exclude takes a name or a pattern, such as "*.tmp", not {pattern!r}')
    return globs


class Selection:
    """All paths are those in the tar file, so they start with the folder's `name`."""

    def __init__(self, name: str, exclude: Iterable[str]) -> None:
        self._patterns = {given: _pattern(given, name) for given in exclude}
        self._used: set[str] = set()
        self._clutter: Counter[str] = Counter()  # Files, by their pattern.
        self._clutter_bytes = self._bytes = 0
        self._not_for_windows, self._case_twins = _Examples(), _Examples()

    def choose(self, folder: PurePosixPath, names: Iterable[str]) -> list[str]:
        """The names in one folder that are not excluded."""
        chosen = [name for name in names if not self._is_excluded(folder / name)]
        first_of: dict[str, str] = {}
        for name in chosen:
            twin = first_of.setdefault(comparable(name).lower(), name)
            if twin != name:
                self._case_twins.add(f"{folder / twin} and {name}")
        return chosen

    def note_packed(self, path: PurePosixPath, tar_bytes: int, is_file: bool) -> None:
        self._bytes += tar_bytes
        if fault := windows_fault(path.name):
            self._not_for_windows.add(f"{path} {fault}")
        if is_file and (pattern := next(filter(path.match, _CLUTTER), None)):
            self._clutter[pattern] += 1
            self._clutter_bytes += tar_bytes

    def warnings(self) -> Iterator[str]:
        for given in self._patterns:
            if given not in self._used:
                yield f'--exclude "{given}" matches nothing in the folder'
        if self._not_for_windows.count:
            yield f"--extract will refuse this folder on Windows, unless you rename: {self._not_for_windows}"
        if self._case_twins.count:
            yield (
                "Windows or macOS takes some names for the same, and cannot unpack both; "
                f"rename one of each: {self._case_twins}"
            )
        if self._clutter:
            flags = " ".join(f'--exclude "{pattern}"' for pattern in self._clutter)
            yield (
                f"the folder holds {counted(self._clutter.total(), 'hidden file')} of macOS or Windows: "
                f"{self._clutter_bytes:,} bytes, or {self._clutter_bytes / self._bytes:.0%} of it before any "
                f"compression; to save those bases, give {flags}"
            )

    def _is_excluded(self, path: PurePosixPath) -> bool:
        rooted = PurePosixPath("/", comparable(str(path)))
        matching = {given for given, pattern in self._patterns.items() if rooted.match(pattern)}
        self._used |= matching
        return bool(matching)


def _pattern(given: str, name: str) -> str:
    """A pattern matches the end of a path, as in tar. After "./", it must match all of the path within the folder."""
    pattern = PurePath(given).as_posix()
    if given.startswith(("./", f".{os.sep}")):
        pattern = f"/{glob.escape(name)}/{pattern}"
    return comparable(pattern)


class _Examples:
    def __init__(self) -> None:
        self.count = 0
        self._first: list[str] = []

    def add(self, example: str) -> None:
        self.count += 1
        if self.count <= _MAX_EXAMPLES:
            self._first.append(example)

    def __str__(self) -> str:
        rest = [f"and {self.count - _MAX_EXAMPLES:,} more"] if self.count > _MAX_EXAMPLES else []
        return "; ".join(self._first + rest)
