"""Short hashes of inputs, by which a user can tell that two results rest on the same ones.

A fingerprint must be the same in every release. So it is made of named values, and a new one counts only where it is
not at its default.
"""

import hashlib

import numpy as np

from xlmort.arrays import Floats, Ints


def fingerprint(*parts: str | Floats | Ints | None) -> str:
    """Return a hash of the texts and arrays, as four groups of four characters."""
    content = hashlib.sha256()
    for part in parts:
        if isinstance(part, np.ndarray):
            numbers = np.nan_to_num(part, nan=-1.0) + 0.0  # which turns -0 into 0
            content.update(numbers.astype("<f8").tobytes())
        else:
            content.update(str(part).encode())
    digest = content.hexdigest()
    return "-".join(digest[n : n + 4] for n in range(0, 16, 4))
