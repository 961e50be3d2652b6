"""The layout of a frame: where its blocks and fields lie.

The messages of a frame's blocks, end to end, form one row of base-4 digits:

    salt | number | payload ...    salt | ... payload | check
    '--- first section ------'     '--- last section -------'
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dnavt.bases import Ints, starts_of
from dnavt.codes.joints import HEAD, TAIL
from dnavt.codes.parameters import message_positions, redundancy
from dnavt.native.jit import helper

JOINT_LENGTH = len(HEAD) + len(TAIL)

# Fixed by the format.
MIN_BLOCK_LENGTH = 3
MAX_BLOCK_LENGTH = 1024
MAX_NUMBER_DIGITS = 24


class Geometry(NamedTuple):
    """A layout with its offsets worked out, in a form that kernels can use."""

    length: int
    joints: bool
    salt_digits: int
    number_digits: int
    check_start: int  # The first digit of the check.
    block_starts: Ints  # In bases.
    block_lengths: Ints
    message_starts: Ints  # In digits, with one more entry for the end.
    section_starts: Ints  # In blocks, with one more entry for the end.


@helper
def message_span(geometry: Geometry, block: int) -> tuple[int, int, int]:
    """Where a block's message starts, where its check digits start (at the end, if it has none), and where it ends."""
    first, end = geometry.message_starts[block], geometry.message_starts[block + 1]
    return first, max(first, min(end, geometry.check_start)), end


def share_out(total: int, parts: int) -> Ints:
    """`parts` whole numbers that sum to `total` and differ by at most one, the larger first."""
    shares = np.full(parts, total // parts, np.int64)
    shares[: total % parts] += 1
    return shares


def message_digits(length: int, blocks: int, joints: bool) -> int:
    """How many digits the blocks of a frame carry in all; 0 if they do not fit."""
    block_bases = length - JOINT_LENGTH * blocks if joints else length
    n, longer = divmod(block_bases, blocks)  # `longer` blocks have n + 1 bases, and the others have n.
    longest = n + 1 if longer else n
    if n < MIN_BLOCK_LENGTH or longest > MAX_BLOCK_LENGTH:
        return 0
    return (blocks - longer) * (n - redundancy(n, 4)) + longer * (n + 1 - redundancy(n + 1, 4))


@dataclass(frozen=True)
class Layout:
    """The fields are those of "Frame" in docs/format.md."""

    length: int
    blocks: int
    sections: int
    salt_digits: int
    number_digits: int
    check_digits: int
    joints: bool = False

    @property
    def payload_digits(self) -> int:
        overhead = self.sections * self.salt_digits + self.number_digits + self.check_digits
        return message_digits(self.length, self.blocks, self.joints) - overhead

    @property
    def payload_bytes(self) -> int:
        return self.payload_digits // 4

    @property
    def is_valid(self) -> bool:
        """Whether the fields fit together. Ask this of any layout that was read from DNA."""
        if not 1 <= self.sections <= self.blocks:
            return False
        if self.payload_digits <= 0 or self.payload_digits % 4:
            return False
        # Each section must have room for its fields other than the payload.
        room = np.diff(self.geometry.message_starts[self.geometry.section_starts]) - self.salt_digits
        room[0] -= self.number_digits
        room[-1] -= self.check_digits
        return bool(room.min() >= 0) and self.number_digits <= MAX_NUMBER_DIGITS

    @property
    def spare_tail(self) -> int:
        """How many of the last bases hold no payload, and so may go unread."""
        geometry = self.geometry
        last_digit = geometry.check_start - 1  # Of the payload.
        block = int(np.searchsorted(geometry.message_starts, last_digit, "right")) - 1
        positions = message_positions(int(geometry.block_lengths[block]), 4)
        position = positions[last_digit - geometry.message_starts[block]]
        # A digit is the difference of the base at its position and the next one, so both must be read.
        return int(self.length - geometry.block_starts[block] - position - 2)

    @cached_property
    def false_accept_probability(self) -> float:
        """The probability that random bases have every syndrome and the check right."""
        return float(2.0 ** -(np.log2(4 * self.geometry.block_lengths).sum() + 2 * self.check_digits))

    @cached_property
    def geometry(self) -> Geometry:
        segments = share_out(self.length, self.blocks)
        block_starts = starts_of(segments)[:-1]
        block_lengths = segments
        if self.joints:
            block_starts = block_starts + len(HEAD)
            block_lengths = segments - JOINT_LENGTH
        message_starts = starts_of([n - redundancy(n, 4) for n in block_lengths.tolist()])
        return Geometry(
            length=self.length,
            joints=bool(self.joints),
            salt_digits=self.salt_digits,
            number_digits=self.number_digits,
            check_start=int(message_starts[-1]) - self.check_digits,
            block_starts=block_starts,
            block_lengths=block_lengths,
            message_starts=message_starts,
            section_starts=starts_of(share_out(self.blocks, self.sections)),
        )
