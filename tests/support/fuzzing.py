"""Seeded damage to good input. `make fuzz` sets EMG_FUZZ_S, which trades the fixed cases for that long a search."""

import os
import random
import re
import time
from itertools import count

_QUICK_CASES = 12
_SLOWEST_S = 20  # Of processor time. Only a parser that runs away gets there.
_WORD = re.compile(rb"[\w.+-]+")
_NUMBERS = [b"0", b"-1", b"1", b"0.5", b"1e999", b"1e308", b"1e-320", b"9" * 30, b"nan", b".inf", b"65536", b"1,5"]
_PIECES = [
    *_NUMBERS,
    *(bytes([mark]) for mark in b"\n\r\t\0\x0c\x1c\xff ,;:\"'-.e#[](){}<>&*!$/"),
    *(b"", b"\n\n", b"null", b"true", b"[]", b"{}", b"X[s]", b"time_s", b"X_Value", b"$(", "٣".encode(), "²".encode()),
]


def damage_text(data, chance):
    """As typing, a spreadsheet or a failed copy would. Headers are hit most."""
    at, kind = int(len(data) * chance.random() ** chance.choice([1, 3])), chance.random()
    if kind < 0.3:
        return data[:at] + chance.choice(_PIECES) + data[at + chance.choice([0, 0, 1, 3, 30]) :]
    if kind < 0.75 and (word := _WORD.search(data, at)):
        return data[: word.start()] + chance.choice(chance.choice([_NUMBERS, _PIECES])) + data[word.end() :]
    if kind < 0.8:
        return data[:at]
    if kind < 0.85:
        return data.replace(chance.choice(_PIECES) or b"1", chance.choice(_PIECES))
    lines = data.split(b"\n")
    first = data.count(b"\n", 0, at)
    lines[first : first + chance.choice([1, 1, 4, 50])] = chance.choice([[], [chance.choice(lines)]])
    return b"\n".join(lines)


def damage_bytes(data, chance):
    """As a noisy line or a bad disk would."""
    at, kind = int(len(data) * chance.random() ** chance.choice([1, 3])), chance.random()
    if kind < 0.75:
        return data[:at] + bytes([chance.choice([0, 1, 127, 128, 255, chance.randrange(256)])]) + data[at + 1 :]
    if kind < 0.85:
        return data[:at] + chance.choice([b"\xff" * 4, bytes(4), chance.randbytes(4)]) + data[at + 4 :]
    if kind < 0.95:
        start = chance.randrange(len(data) + 1)
        return data[:at] + data[start : start + chance.randrange(40)] + data[at + chance.randrange(40) :]
    return data[:at]


def pieces_of(data, chance):
    """As a port would deliver it."""
    while data:
        length = chance.choice([1, 7, 64, 4096])
        yield data[:length]
        data = data[length:]


def fuzz(good, damage, attempt):
    """Call `attempt(data, chance)` on damaged copies of `good`. A failure names the seed that makes its input."""
    seconds = float(os.environ.get("EMG_FUZZ_S", "0"))
    ends_s = time.monotonic() + seconds
    for seed in count(random.randrange(10**9)) if seconds else range(_QUICK_CASES):
        chance = random.Random(seed)
        data = chance.choice(good)
        for _ in range(chance.choice([1, 1, 2, 3, 6])):
            data = damage(data, chance)
        began_s = time.process_time()
        try:
            attempt(data, chance)
            assert time.process_time() - began_s < _SLOWEST_S, "the parser ran away"
        except BaseException as error:
            error.add_note(f"seed {seed} gave {data[:1500]!r}")
            raise
        if seconds and time.monotonic() > ends_s:
            return
