"""Linear algebra on a few hundred parameters is quicker, and steadier, on one thread than on several."""

from contextlib import AbstractContextManager
from functools import cache

import scipy.linalg  # noqa: F401  (the controller finds only the libraries that are already loaded)
from threadpoolctl import ThreadpoolController

_controller = cache(ThreadpoolController)


def one_thread() -> AbstractContextManager[object]:
    """Return a context in which linear algebra uses one thread."""
    limit: AbstractContextManager[object] = _controller().limit(limits=1, user_api="blas")
    return limit
