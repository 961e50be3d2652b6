"""Follow the folders of a run while a sequencer writes them.

Files may appear, grow, be renamed or duplicate others. So each poll lists the folders again, files are known by their
inodes, and all reads pass through one duplicate filter.
"""

import os
import stat
from collections.abc import Iterator, Sequence
from pathlib import Path

from dnavt.bases import Reads
from dnavt.errors import OptionError
from dnavt.reads.duplicates import DuplicateFilter
from dnavt.reads.faults import Warn
from dnavt.reads.follow.followed_file import FollowedFile, identity
from dnavt.reads.follow.followed_mates import FollowedMates
from dnavt.reads.follow.minknow import all_runs_have_ended
from dnavt.wording import counted

_ANY_SIZE = 1 << 40  # The size of the run is unknown, so this asks for the largest duplicate filter.


class FollowedRun:
    def __init__(self, arguments: Sequence[str], warn: Warn, scratch: Path | None = None) -> None:
        for argument in arguments:
            if not _is_file_or_folder(argument):
                raise OptionError(
                    f"--watch follows folders and files, and {argument!r} is neither; "
                    "name the folder that the sequencer writes to, or leave --watch out"
                )
        self.ended = False  # Whether the sequencer has written its final summary, and nothing has come since.
        self.grew = False  # Whether a file of reads grew at the last poll. Its reads may be waiting for their mates.
        self._roots = [Path(argument) for argument in arguments]
        self._warn = warn
        self._scratch = scratch
        self._mates = FollowedMates(DuplicateFilter(arguments[0], _ANY_SIZE, warn), warn)
        self._files: list[FollowedFile] = []  # Also those that are gone, as their reads may still be waiting.
        self._by_identity: dict[object, FollowedFile] = {}
        self._had_summaries = False  # Whether every run had its final summary at the last poll.
        self._has_warned_of_raw_files = False

    def new_reads(self, last: bool = False) -> Iterator[Reads]:
        """Yield the reads that have come since the previous call, with mates merged.

        The `last` call also takes unfinished records, and reads whose mates have not come.
        """
        folders, paths = self._list()
        files = self._update_files(paths)
        yield from self._mates.new_reads(files, last)
        # Only files of reads keep a run going. Logs and reports may still grow after it has ended.
        with_reads = [file for file in files if self._mates.holds_reads(file)]
        self.grew = any(file.grew for file in with_reads)
        if not with_reads and not last:
            self._warn_of_raw_files()
        has_summaries = all_runs_have_ended(
            *([path.absolute() for path in each] for each in (self._roots, folders, paths))
        )
        # A file that was renamed during the poll may not have been read to its end.
        self.ended = has_summaries and self._had_summaries and not self.grew and self._list() == (folders, paths)
        self._had_summaries = has_summaries

    def _update_files(self, paths: Sequence[Path]) -> list[FollowedFile]:
        """Return the regular files among the paths, each once."""
        for file in self._files:
            file.quiet_polls += 1
        present: dict[object, FollowedFile] = {}
        for path in paths:
            try:
                status = path.stat()
            except OSError:  # It was renamed just now, or is a broken link.
                continue
            key = identity(path, status)
            if key in present or not stat.S_ISREG(status.st_mode):
                continue
            if key not in self._by_identity or not self._by_identity[key].update(path, status):
                self._by_identity[key] = FollowedFile(path, key, self._warn, self._scratch)
                self._by_identity[key].update(path, status)
                self._files.append(self._by_identity[key])
            present[key] = self._by_identity[key]
        return list(present.values())

    def _warn_of_raw_files(self) -> None:
        if self._has_warned_of_raw_files or not self._mates.unconverted:
            return
        self._has_warned_of_raw_files = True
        (file, raw), *others = self._mates.unconverted.items()
        names = f"{file.path} and {counted(len(others), 'other file')}" if others else str(file.path)
        message = f"so far there are no reads, only {raw.what} in {names}. "
        if "nanopore" in raw.what:
            message += (
                "If live basecalling is on, reads come with MinKNOW's next batch, by default after an hour. "
                "If it is off, basecalled reads must be put into a watched folder. "
            )
        self._warn(message + raw.remedy)

    def _list(self) -> tuple[list[Path], list[Path]]:
        """List the folders and the files under the roots. Links are followed, but not in circles."""
        visited: set[str] = set()
        folders = []
        files = []
        for root in self._roots:
            if root.is_file():
                files.append(root)
            for folder, subfolders, names in os.walk(root, followlinks=True):
                real_path = os.path.realpath(folder)
                if real_path in visited:
                    subfolders.clear()
                    continue
                visited.add(real_path)
                subfolders.sort()
                folders.append(Path(folder))
                files += [Path(folder, name) for name in sorted(names)]
        return folders, files


def _is_file_or_folder(argument: str) -> bool:
    """A missing path raises FileNotFoundError."""
    if argument in ("-", ""):
        return False
    path = Path(argument)
    return path.is_dir() or stat.S_ISREG(path.stat().st_mode)
