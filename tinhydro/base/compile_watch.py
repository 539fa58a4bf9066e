"""Hearing that a kernel is being compiled, without importing numba."""

from collections.abc import Callable
from typing import Any

watchers: list[Callable[[Any], None]] = []
"""Each is called with a kernel that was not in the cache, before it is compiled."""
