"""Build the closed forms of a model, and offer them through one object, `Forms`.

A *closed form* is a formula for a quantity such as LOLP in the model's symbols. Its *short* version
abbreviates the drift as Δ and the exponents by names such as λ.
"""

import functools
import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import sympy as sp

from lolpkit.model.arrays import Matrix, Vector
from lolpkit.model.files import read_document
from lolpkit.model.fluid import FluidModel, check_model
from lolpkit.support.errors import InputError, NoClosedFormError
from lolpkit.support.output import read_text
from lolpkit.support.scalars import MAX_LENGTH, Number, brief, cannot_prove
from lolpkit.symbolic.algebra.parts import Part
from lolpkit.symbolic.checking.claims import Verdict, check_claim
from lolpkit.symbolic.classroom import classroom_page
from lolpkit.symbolic.evaluation.evaluators import DERIVED, Origin
from lolpkit.symbolic.marking.question import Question
from lolpkit.symbolic.parsing.lines import MAX_LINES
from lolpkit.symbolic.solving.derivation import Derivation
from lolpkit.symbolic.solving.identical import Sources
from lolpkit.symbolic.solving.model import SymbolicModel
from lolpkit.symbolic.solving.quantities import ALIASES, Quantities
from lolpkit.symbolic.solving.steps import explain


def _form(name: str, doc: str) -> Any:
    """Return a property, with the docstring ``doc``, that looks up the quantity of this name."""
    return property(lambda self: self[name], doc=doc)


class Forms:
    """A model's closed forms as SymPy expressions, each derived when first asked for.

    `derive`, `two_state`, `on_off_sources` and `load` make one. The forms are written in the
    model's own symbols and in B (capacity), x (charge), delta (target LOLP), theta and q
    (uniformization rate). Besides the attributes,
    ``forms[name]`` or ``forms.name`` gives any quantity, such as "pi_0", "F_0" or "dlolp_da".

    Raises
    ------
    NoClosedFormError
        When a quantity that is out of reach is read.

    Examples
    --------
    >>> import lolpkit as lk
    >>> forms = lk.symbolic.two_state()
    >>> forms.decay_rate, forms["pi_0"]
    (a/d - b/(-d + g), b/(a + b))
    """

    def __init__(self, model: SymbolicModel) -> None:
        self._model = model
        self._quantities = Quantities(model)

    def __reduce__(self) -> tuple[type, tuple[SymbolicModel]]:
        return Forms, (self._model,)  # The forms are derived again after unpickling.

    drift = _form("drift", "The mean net rate Δ.")
    characteristic_polynomial = _form("characteristic_polynomial", "det(z·I − R⁻¹Qᵀ).")
    decay_rate = _form("decay_rate", "λ, for positive drift.")
    lolp = _form("lolp", "The loss-of-load probability at capacity B.")
    lost_load_rate = _form("lost_load_rate", "The mean power not served.")
    mean_charge = _form("mean_charge", "The long-run mean of the charge.")
    zero_drift_lolp = _form("zero_drift_lolp", "LOLP where the drift is zero.")
    floor = _form("floor", "The limit of LOLP for negative drift.")
    prefactor = _form("prefactor", "The limit of LOLP·exp(λB) for positive drift.")
    size = _form("size", "The capacity at which LOLP is delta.")
    cgf = _form("cgf", "Λ(theta), uniformized at rate q.")

    @property
    def stationary(self) -> list[sp.Expr]:
        """The long-run share of time in each state."""
        return [self[f"pi_{i}"] for i in range(len(self._model.rates))]

    @property
    def distribution(self) -> list[sp.Expr]:
        """F_i(x) = P(charge ≤ x, state i), for 0 ≤ x < B."""
        return [self[f"F_{i}"] for i in range(len(self._model.rates))]

    @property
    def time_to_outage(self) -> list[sp.Expr]:
        """T_i(x), the mean time to the first outage from charge x in state i, for two states."""
        if "T_0" not in self._quantities:
            raise NoClosedFormError(
                "the time to an outage is derived for one surplus and one deficit state only; "
                "see lk.time_to_outage"
            )
        return [self["T_0"], self["T_1"]]

    @property
    def derivatives(self) -> dict[str, sp.Expr]:
        """The derivative of LOLP in B and in each parameter."""
        names = (self._quantities.solution.B.name, *self._model.symbols)
        return {name: self[f"dlolp_d{name}"] for name in names}

    @property
    def symbols(self) -> dict[str, sp.Symbol]:
        """Every symbol that the forms may contain, by name."""
        return {s.name: self._as_given(s) for s in self._quantities.variables}

    def __getitem__(self, name: str) -> sp.Expr:
        """Return any quantity by name, such as "lolp" or "pi_0", written out in the parameters."""
        short, domain, _ = self._quantities[name]
        solution, singular = self._quantities.solution, None
        expr = self._as_given(solution.expand(short))
        # Its terms are infinite at zero drift.
        if any(part.pole != 1 for part in expr.atoms(Part)):
            singular = solution.drift
        elif solution.is_large and expr.has(sp.exp):  # Two of its modes coincide at zero drift.
            if ALIASES.get(name, name) in ("lolp", "lost_load_rate"):
                singular = self._as_given(solution.drift)
            else:
                domain = domain.where(solution.drift**2, "this formula is 0/0 at zero drift")
        domain = domain.renamed(self._model.as_given)
        DERIVED[expr] = Origin(domain, frozenset(self.symbols), singular)
        return expr

    def __getattr__(self, name: str) -> sp.Expr:
        """Return a quantity that has no property of its own, such as F_0 or pi_1."""
        if name.startswith("_") or name not in self._quantities:
            raise AttributeError(f"Forms has no attribute {name!r}")
        return self[name]

    def short(self, name: str) -> sp.Expr:
        """Return a quantity written with the abbreviations of the derivation, such as Δ and λ.

        Parameters
        ----------
        name : str
            The quantity, such as "lolp".

        Returns
        -------
        sympy.Expr
            Shorter than the attribute of that name, which has them written out.

        Raises
        ------
        InputError
            If there is no such quantity.
        NoClosedFormError
            If it is out of reach for this model.

        Examples
        --------
        >>> import lolpkit as lk
        >>> lk.symbolic.two_state().short("floor")
        -Delta/d
        """
        return self._as_given(self._quantities[name].expr)

    def _as_given(self, expr: sp.Expr) -> sp.Expr:
        """Return the formula in the user's own SymPy symbols, in place of our signed copies."""
        return expr.xreplace(self._model.as_given)

    @functools.cached_property
    def derivation(self) -> Derivation:
        """The step-by-step derivation of every quantity in reach, with each step checked."""
        return explain(self._quantities)

    def check(self, claim: str | os.PathLike[str], formula: sp.Expr | str | None = None) -> Verdict:
        """Prove or refute a claim about this model, or find the first wrong line of a solution.

        Parameters
        ----------
        claim : str or path
            An equation or an inequality, perhaps with a limit in it and a condition after "if"; or
            several lines of them, where one that starts with "=" continues the last. It may be
            plain text, Unicode or LaTeX, and is never run as Python.
        formula : str or sympy.Expr, optional
            The right side of an equation whose left side is ``claim``.

        Returns
        -------
        Verdict
            Proved, refuted with a counterexample, or undecided.

        Raises
        ------
        InputError
            If the text cannot be read, or can be read in two ways.
        NoClosedFormError
            If it names a quantity that has no closed form for this model.

        Examples
        --------
        >>> import lolpkit as lk
        >>> forms = lk.symbolic.two_state()
        >>> forms.check("lolp ≤ e^(−λB) if Δ > 0").status
        'proved'
        >>> verdict = forms.check("prefactor = (b/a) * (a + b)/(g - d) * Delta")
        >>> verdict.status, verdict.ratio
        ('refuted', a + b)
        """
        if isinstance(claim, os.PathLike):
            claim = read_text(claim, MAX_LINES * MAX_LENGTH)
        if not isinstance(claim, str):
            raise InputError(f"claim: must be text or a path, not {brief(claim)}")
        return check_claim(self._quantities, claim, formula, lambda: self.derivation)

    def question(
        self,
        asks: str,
        given: Mapping[str, Number] | None = None,
        using: Iterable[str] = (),
        tolerance: Number = "1%",
    ) -> Question:
        """Return a question about this model, which can mark answers without a model answer.

        Parameters
        ----------
        asks : str
            A quantity such as "lolp", or any formula that `check` can read, such as "1 - lolp".
        given : dict, optional
            A value for each symbol that the answer depends on. The answer is then a number.
            Without it, the answer is a formula.
        using : list of str, optional
            Names such as "Delta" that a formula may use, besides the parameters.
        tolerance : number or str, default "1%"
            The relative error that a number may have.

        Returns
        -------
        Question
            Its method `Question.mark` marks an answer.

        Raises
        ------
        InputError
            If a name is unknown, a value is missing, or the quantity has no value there.
        NoClosedFormError
            If the quantity has no closed form for this model.

        See Also
        --------
        check : Ask whether a statement is true, with no question and no rounding.
        lolpkit.teaching.mark : Mark a whole class's answers to a sheet of questions.

        Examples
        --------
        >>> import lolpkit as lk
        >>> question = lk.symbolic.two_state().question("pi_0", given={"a": 2, "b": 1})
        >>> question.mark("0.333").status, question.mark("pi_0 = pi_0").status
        ('right', 'incomplete')
        """
        return Question(self._quantities, asks, given, using, tolerance)

    def html(self) -> str:
        """Return a web page for a class, with the derivation and sliders that redraw its curves.

        Returns
        -------
        str
            One HTML file, which needs no network.

        Examples
        --------
        >>> import lolpkit as lk
        >>> "<math" in lk.symbolic.two_state().html()
        True
        """
        return classroom_page(self._quantities, self.derivation)

    def __repr__(self) -> str:
        return f"<Forms of the model with rates {self._model.rates}>"

    def _repr_markdown_(self) -> str:
        """Return the derivation as Markdown, which Jupyter typesets."""
        return self.derivation.markdown()


def derive(
    generator: FluidModel | Matrix,
    rates: Vector | None = None,
    signs: Sequence[str | int] | None = None,
) -> Forms:
    """Return the closed forms of a model whose entries may be formulas.

    Parameters
    ----------
    generator : square matrix or FluidModel
        The rates of jumps between states. Entries are numbers, SymPy expressions or text, and a
        symbol without assumptions counts as positive. A model brings its own rates.
    rates : list, optional
        Generation less demand in each state, written likewise.
    signs : str or list, optional
        The sign of each rate, as in "-0+", where it cannot be inferred.

    Returns
    -------
    Forms
        Nothing is derived until it is asked for.

    Raises
    ------
    InputError
        If the matrix is not the generator of an irreducible chain, or a sign is unknown.
    NoClosedFormError
        If there are over 30 states.

    See Also
    --------
    load : The same for a model file.
    lolpkit.solve : Numbers for a model of any size.

    Examples
    --------
    >>> import lolpkit as lk
    >>> lk.symbolic.derive([["-a", "a"], ["a", "-a"]], ["-d", "d"]).lolp
    d/(2*(B*a + d))
    """
    if isinstance(generator, FluidModel):
        check_model(generator)
        if generator._approximated:
            raise cannot_prove("model: one of its numbers")
        if generator.battery.settings():
            raise InputError("battery: closed forms are derived for an ideal battery only")
        exact = generator.rational
        generator, rates = exact.generator, exact.flows.stored
    return Forms(SymbolicModel(generator, rates, signs))


@functools.cache
def two_state() -> Forms:
    """Return the closed forms of one source that turns on and off.

    Returns
    -------
    Forms
        In the positive symbols a, b, g and d, with g > d.

    See Also
    --------
    lolpkit.two_state : The same model with numbers for its parameters.

    Examples
    --------
    >>> import lolpkit as lk
    >>> lk.symbolic.two_state().drift
    (-a*d + a*g - b*d)/(a + b)
    """
    return derive([["-a", "a"], ["b", "-b"]], ["-d", "g - d"], signs="-+")


def on_off_sources(n: int, deficit: int = 1) -> Forms:
    """Return the closed forms of n identical on/off sources, as Anick, Mitra and Sondhi derive.

    From three sources on, the forms are written in named functions of the parameters, such as
    ``k_0(a, b, d, g, B)``, which the derivation defines. ``forms["infinite_buffer"]`` is the share
    of time that a battery with no bottom is more than B below full.

    Parameters
    ----------
    n : int
        How many sources there are, up to 29.
    deficit : int
        How many states are in deficit, from 1 to n. It means that (deficit − 1)·g < d < deficit·g.

    Returns
    -------
    Forms
        In the positive symbols a, b, g and d. State i has i sources on.

    Raises
    ------
    InputError
        If a count is out of its range.

    See Also
    --------
    lolpkit.on_off_sources : The same model with numbers for its parameters.

    Examples
    --------
    >>> import lolpkit as lk
    >>> forms = lk.symbolic.on_off_sources(4, deficit=2)
    >>> forms.short("lolp"), forms.decay_rate
    (k_0 + k_1 + k_2 + k_3 + k_4, 4*a/d - 4*b/(-d + 4*g))
    >>> round(float(lk.symbolic.evaluator(forms.lolp)(a=1, b=1, g=2, d=3, B=5)), 8)
    0.01037318
    """
    return Forms(Sources(n, deficit))


def load(path: str | os.PathLike[str], signs: Sequence[str | int] | None = None) -> Forms:
    r"""Return the closed forms of a model file, whose strings may be formulas.

    Parameters
    ----------
    path : str or path
        A JSON or TOML model file with "rates" and no "battery".
    signs : str or list, optional
        The sign of each rate, as in "-0+", where it cannot be inferred.

    Returns
    -------
    Forms
        As `derive` gives them.

    Raises
    ------
    InputError
        If the file cannot be read, or is not such a model.

    See Also
    --------
    lolpkit.load : Read a model file whose entries are all numbers.

    Examples
    --------
    >>> import lolpkit as lk
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "fair.toml")
    ...     _ = path.write_text('generator = [["-a", "a"], ["a", "-a"]]\nrates = ["-d", "d"]')
    ...     lk.symbolic.load(path).lolp
    d/(2*(B*a + d))
    """
    document = read_document(path)
    try:
        if "rates" not in document or "battery" in document:
            raise InputError('closed forms need a file with "rates" and no "battery"')
        return derive(document["generator"], document["rates"], signs)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
