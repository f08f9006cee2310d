"""In a kernel `int` keeps a narrow integer narrow, and whatever it is passed to is then compiled a second time."""

from collections.abc import Callable
from typing import Any, cast

import numpy as np

wide = cast(Callable[[Any], int], np.int64)
