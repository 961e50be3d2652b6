"""Put a pool's file into a folder: as it was stored, or unpacked. Nothing there is replaced."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from itertools import takewhile
from pathlib import Path

from dnavt.archives.members import RefusedArchiveError, as_tar, uncompressed
from dnavt.archives.unpacking import SpaceLimit, unpack_tar
from dnavt.errors import InputError
from dnavt.file_names import for_system
from dnavt.jobs.support.output import atomic_output, safe_name
from dnavt.reads.containers.compression import Chunks
from dnavt.wording import counted


def restore_file(chunks: Chunks, name: str, tag: str, folder: Path) -> str:
    """Write the file under its stored name, or a free variant of that, and return its path."""
    with _new_folder(folder):
        path = str(_free_path(folder, name, tag))
        with atomic_output(path, overwrite=False) as file:
            file.writelines(chunks)
    return path


def restore_unpacked(content: Callable[[], Chunks], size: int, name: str, tag: str, folder: Path) -> str:
    """Decompress the file, unpack it if it is a tar file, and return where it went, in words for a message.

    The file is read several times, so each call of `content` must start it afresh.
    """
    try:
        with _new_folder(folder):
            room = SpaceLimit.in_folder(folder, size)

            def decompressed() -> Chunks:
                return room.limited(uncompressed(name, content())[1])

            inner_name, _ = uncompressed(name, content())
            if as_tar(inner_name, decompressed())[0]:
                return f"{counted(unpack_tar(decompressed, folder, room), 'file')} in {folder}"
            for _chunk in decompressed():  # A dry run, so that a file too large is refused before it fills the disk.
                pass
            return restore_file(decompressed(), inner_name, tag, folder)
    except RefusedArchiveError as error:
        raise InputError(
            f"pool {tag}: {name or 'its file'!r} is verified but was not unpacked, because {error}; "
            "without --extract you get it as it was stored"
        ) from None


@contextmanager
def _new_folder(folder: Path) -> Iterator[None]:
    """Make the folder and its parents where they are missing, and remove those again if the block fails."""
    new = list(takewhile(lambda path: not path.exists(), [folder, *folder.parents]))
    try:
        folder.mkdir(parents=True, exist_ok=True)
        yield
    except BaseException:
        for path in new:
            with suppress(OSError):
                path.rmdir()
        raise


def _free_path(folder: Path, name: str, tag: str) -> Path:
    """The stored name or, if that is taken, the name with the tag and then a number."""
    path = folder / for_system(safe_name(name, f"pool-{tag}"))
    candidate = path
    attempt = 0
    while os.path.lexists(candidate):
        attempt += 1
        suffix = f".{tag}" if attempt == 1 else f".{tag}.{attempt}"
        candidate = path.with_stem(path.stem + suffix)
    return candidate
