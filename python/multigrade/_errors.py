"""The exceptions of the package."""

from typing import Any


class InputError(ValueError):
    """A problem, a table, a setting or a saved run is at fault. The message gives the place, the cause and a remedy."""


class NotSolved(RuntimeError):
    """The tolerance was not met. The message says why, and `solution` is the best that was found."""

    def __init__(self, message: str, solution: Any = None) -> None:
        super().__init__(message)
        self.solution = solution


class Interrupted(KeyboardInterrupt):
    """Ctrl-C stopped a run. `solution` is the best so far, and its `refine` goes on from there."""

    def __init__(self, message: str, solution: Any = None) -> None:
        super().__init__(message)
        self.solution = solution
