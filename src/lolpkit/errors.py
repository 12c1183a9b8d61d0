"""Everything lolpkit raises or warns about."""


class LolpkitError(Exception):
    """Base of every lolpkit error."""


class InputError(LolpkitError, ValueError):
    """An argument or a file is wrong. The message names which, and why."""


class AccuracyError(LolpkitError, ArithmeticError):
    """The question is sound, but this method cannot vouch for an answer."""


class NoClosedFormError(LolpkitError):
    """The quantity has no closed form within reach. The numeric solvers still give it."""


class UnreachableTargetError(LolpkitError):
    """No battery meets the target. ``floor`` is what ever larger ones approach."""

    def __init__(self, message: str, floor: float = float("nan")) -> None:
        super().__init__(message)
        self.floor = floor


class UnderflowWarning(RuntimeWarning):
    """A positive result is too small for a float. Its logarithm is still right."""


class OverflowWarning(RuntimeWarning):
    """A finite result is too large for a float. Its logarithm is still right."""


class TraceWarning(UserWarning):
    """A trace, or a chain fitted to one, may not mean what it seems to."""
