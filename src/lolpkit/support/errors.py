"""The exceptions and warnings of lolpkit. Every exception derives from `LolpkitError`."""


class LolpkitError(Exception):
    """The base of every error that lolpkit raises.

    Examples
    --------
    >>> import lolpkit as lk
    >>> try:
    ...     lk.two_state(a=1, b=1, g=3, d=-1)
    ... except lk.LolpkitError as error:
    ...     print(error)
    d: must be positive, not -1
    """

    def _render_traceback_(self) -> list[str]:
        """Return the lines that Jupyter shows: only the message, since it says what to do."""
        return [f"{type(self).__name__}: {self}"]


class InputError(LolpkitError, ValueError):
    """An argument or a file is wrong. The message names which, and why.

    Examples
    --------
    >>> import lolpkit as lk
    >>> lk.FluidModel([[-1, 1], [1, -1]], rates=[1, 2, 3])
    Traceback (most recent call last):
    lolpkit.support.errors.InputError: rates: 3 given for a chain of 2 states
    """


class AccuracyError(LolpkitError, ArithmeticError):
    """The question is sound, but this method cannot vouch for an answer.

    Examples
    --------
    >>> import lolpkit as lk
    >>> nearly_balanced = lk.FluidModel([[-1, 1], [1, -1]], ["-1e-299", "1.000001e-299"])
    >>> lk.lolp(nearly_balanced, 1)
    Traceback (most recent call last):
    lolpkit.support.errors.AccuracyError: the drift is too near zero for floats; use lk.precise
    """


class NoClosedFormError(LolpkitError):
    """The quantity has no closed form within reach. The numeric solvers still give it.

    Examples
    --------
    >>> import lolpkit as lk
    >>> fleet = lk.on_off_sources(9, a=1, b=1, g=3, d=1)
    >>> try:
    ...     lk.symbolic.derive(fleet.generator, fleet.rates).lolp
    ... except lk.NoClosedFormError:
    ...     print("too many states")
    too many states
    """


class UnreachableTargetError(LolpkitError):
    """No battery meets the target.

    Parameters
    ----------
    message : str
        Why not.
    floor : float, optional
        The value that ever larger batteries approach, in the unit of the target. It is kept as the
        attribute of the same name.

    Examples
    --------
    >>> import lolpkit as lk
    >>> try:
    ...     lk.size(lk.two_state(a=1, b=1, g=3, d=2), lolp=0.01)
    ... except lk.UnreachableTargetError as error:
    ...     print(round(error.floor, 9))
    0.25
    """

    def __init__(self, message: str, floor: float = float("nan")) -> None:
        super().__init__(message)
        self.floor = floor


class UnderflowWarning(RuntimeWarning):
    """A positive result is too small for a float. Its logarithm is still right.

    Examples
    --------
    >>> import lolpkit as lk
    >>> import warnings
    >>> with warnings.catch_warnings(action="ignore", category=lk.UnderflowWarning):
    ...     lk.lolp(lk.two_state(a=1, b=1, g=3, d=1), 1e6)
    0.0
    """


class OverflowWarning(RuntimeWarning):
    """A finite result is too large for a float. Its logarithm is still right.

    Examples
    --------
    >>> import lolpkit as lk
    >>> import warnings
    >>> with warnings.catch_warnings(action="ignore", category=lk.OverflowWarning):
    ...     lk.time_to_outage(lk.two_state(a=1, b=1, g=3, d=1), 1e6)
    array([inf, inf])
    """


class TraceWarning(UserWarning):
    """A trace, or a chain fitted to one, may not mean what it seems to.

    Examples
    --------
    >>> import lolpkit as lk
    >>> import warnings
    >>> with warnings.catch_warnings(action="error", category=lk.TraceWarning):
    ...     trace = lk.read_trace(lk.sample_house(), "pv")  # would raise if the file were suspect
    >>> trace.warnings
    ()
    """
