"""List the names that a claim about a model may use, and say what each stands for.

A quantity such as LOLP is first read as a *stand-in*: a symbol or function with its name. That lets
the claim be shown as it was read. `meanings` later replaces stand-ins by formulas.
"""

import functools
import re
from collections.abc import Callable
from itertools import product
from typing import Any, NamedTuple

import sympy as sp

from lolpkit.support.errors import InputError
from lolpkit.symbolic.algebra.roots import named_root
from lolpkit.symbolic.parsing.matrices import diagonal
from lolpkit.symbolic.parsing.operators import Diff, Greatest, Least, Limit, Side
from lolpkit.symbolic.parsing.parser import Names
from lolpkit.symbolic.printing.greek import spelling
from lolpkit.symbolic.printing.text import Row, plain
from lolpkit.symbolic.solving.quantities import ALIASES, Quantities

# Other names for quantities: the paper's, and those of the lessons.
_ALSO = {"A": "prefactor", "Lolp": "lolp", "LOLP_inf": "floor", "p": "characteristic_polynomial"}
_ALSO |= {"l_avg": "lost_load_rate", "ell_avg": "lost_load_rate", "O_avg": "curtailment_rate"}
_OF_CAPACITY = ("lolp", "lost_load_rate", "curtailment_rate", "zero_drift_lolp", "mean_charge")
_TAILS = ("reversed_above", "reversed_at_least", "forward_above", "forward_at_least")
_MOST_ENTRIES = 9  # The entries of a matrix have names if it has at most this many rows.
_STEMS = ("pi", "F", "T", "r")
# A solution may well want these letters for its own use, so it may define them anew.
_LETTERS = re.compile(r"[AcEeFIKMPpQRrijk]|[kuvzpqch]_\d+")
_LISTS = {
    "r": "the list of net rates",
    "pi": "the list of stationary probabilities",
    "Q": "the generator matrix",
    "R": "the diagonal matrix of net rates",
    "P": "the transition matrix of the uniformized chain",
    "M": "the tilted matrix",
    "K": "the matrix of the equation for F",
    "F": "the list of distribution functions",
}


class PastTheLast(InputError):
    """A claim has a state n, in a model of n states."""


class Mention(NamedTuple):
    """The quantity that a stand-in refers to, and how many times it is differentiated."""

    quantity: str
    primes: int = 0


class Vocabulary(Names):
    """The words of one claim about one model, with a record of which have been used.

    ``parts`` are the abbreviations that the derivation defines, and ``first`` is the number by
    which the claim calls the model's state 0.
    """

    def __init__(
        self, quantities: Quantities, parts: dict[sp.Symbol, sp.Basic], first: int
    ) -> None:
        self.quantities, s = quantities, quantities.solution
        self.parts, self.first = dict(parts), first
        self.constants: set[sp.Symbol] = set()  # A general solution has these unknowns.
        self._lists: dict[str, str] = {}  # These words for lists have been used, with what each is.
        self.states: set[int] = set()  # These are the state numbers that the claim has used.
        # The paper's numbering is possible until the claim ranges over states, or names a part of a
        # derivation.
        self.may_be_papers = True
        self.free = list(quantities.variables)  # Variables of integration are added later.
        self._unclaimed: set[str] = set()  # The claim may define these names.
        self._stand_ins: dict[sp.Expr, Mention] = {}
        self.variables = {name: s.x for name in quantities if name.startswith(("F_", "T_"))}
        self.variables |= {name: s.B for name in quantities if name.startswith("dlolp_d")}
        self.variables |= dict.fromkeys(_OF_CAPACITY, s.B)
        self.variables |= {"characteristic_polynomial": s.z, "cgf": quantities.theta}
        self.variables |= {"size": s.delta, "infinite_buffer": s.B}

        # The first meaning of a word wins, and the model's symbols come before all.
        self.words: dict[str, Callable[[], Any]] = {}
        self._quantity_of: dict[str, str] = {}
        self._state_of: dict[str, int] = {}
        for symbol in quantities.variables:
            self._add(symbol.name, lambda symbol=symbol: symbol)
        self._add(s.Delta.name, lambda: s.Delta)
        for word in (quantities.label("decay_rate").name, "lambda_c"):
            self._add(word, self._exponent)
        self._add_states()
        for name in quantities:
            if not name.startswith(("pi_", "F_", "T_")):
                if not (label := quantities.label(name)).is_Derivative:
                    self._add_quantity(label.name, name)
                self._add_quantity(name, name)
        for word, name in {**ALIASES, **_ALSO}.items():
            self._add_quantity(word, name)
        for word in ("b_max", "B_max", "bmax", "Bmax"):
            self._add(word, lambda: s.B)
        self._add_steps()
        self._add_papers()
        self._add("r_min", functools.partial(self._extreme_rate, 1))
        self._add("r_max", functools.partial(self._extreme_rate, -1))
        for word, where in {"S_size": "S", "S_plus_size": "S+", "S_minus_size": "S-"}.items():
            self._add(word, lambda where=where: sp.Integer(len(self.numbers(where))))
        for index in "ijk":
            for word in (index, *(f"{stem}_{index}" for stem in _STEMS)):
                self._add(word, functools.partial(_unbound, word))
        for word, value in {"e": sp.E, "E": sp.E, "I": sp.I, "oo": sp.oo, "inf": sp.oo}.items():
            self._add(word, lambda value=value: value)

    def _add(self, word: str, meaning: Callable[..., Any]) -> None:
        """Give a word a meaning, unless it has one. ``meaning`` is called to get its value."""
        for form in (word, spelling(word)):
            self.words.setdefault(form, meaning)

    def _add_quantity(self, word: str, name: str) -> None:
        """Make the word stand for the quantity called ``name``, unless it has a meaning."""
        for form in {word, spelling(word)} - self.words.keys():
            self._quantity_of[form] = name
        self._add(word, functools.partial(self.stand_in, name))

    def _add_states(self) -> None:
        """Add the words that have a state's number, such as r_0, pi_0, F_0 and T_0."""
        model = self.quantities.model
        for i, rate in enumerate(model.rates):
            before, number = set(self.words), i + self.first
            self._add(f"r_{number}", lambda rate=rate: rate)
            for stem in ("pi", "F", "T"):
                if f"{stem}_{i}" in self.quantities:
                    for word in (model.fresh(f"{stem}_{number}").name, f"{stem}{number}"):
                        self._add_quantity(word, f"{stem}_{i}")
            self._state_of |= dict.fromkeys(self.words.keys() - before, number)
        n = len(model.rates)
        for stem in _STEMS if self.first == 0 else ():
            self._add(f"{stem}_{n}", functools.partial(_past_the_last, f"{stem}_{n}", n))

    def _add_steps(self) -> None:
        """Add the words that a derivation introduces, such as Q, K, z_1 and k_0."""
        s, model = self.quantities.solution, self.quantities.model
        lists = {"Q": lambda: model.generator.tolist(), "r": lambda: list(model.rates)}
        lists |= {"pi": lambda: list(s.stationary), "K": lambda: s.slope.tolist()}
        lists["R"] = lambda: diagonal(list(model.rates))
        lists["F"] = lambda: self.applied(self._vector, 0, None, False)
        self._vector = model.fresh("F").name
        self._list_words = {model.fresh(word).name: what for word, what in _LISTS.items()}
        for word, meaning in lists.items():
            self._add(model.fresh(word).name, meaning)
        for part in self.parts:
            self._add(part.name, functools.partial(self._listed, part))
        for word in s.words:
            name = model.fresh(word).name
            self._add(name, functools.partial(self._defined, name))

    def _add_papers(self) -> None:
        """Add the words that `chances` writes for the paper's notation, and P and M."""
        quantities, model = self.quantities, self.quantities.model
        self.variables |= dict.fromkeys(_TAILS, quantities.solution.B)
        self.variables |= {"charge_below": quantities.solution.x, "rho_M": quantities.theta}
        for name in (*_TAILS, "charge_below", "rho_M", "theta_star", "reversed_prefactor"):
            self._add_quantity(name, name)
        states = range(len(model.rates))
        self._tilted = model.fresh("M").name
        self._add(self._tilted, lambda: self._matrix("M"))
        self._add(model.fresh("P").name, lambda: self._matrix("P"))
        for i, j in product(states, states) if len(states) <= _MOST_ENTRIES else ():
            for gap in ("_", ""):
                suffix = f"_{i + self.first}{gap}{j + self.first}"
                self._state_of |= {
                    x + suffix: min(i, j) + self.first
                    for x in "MPQ"
                    if x + suffix not in self.words
                }
                self._add_quantity(f"M{suffix}", f"M_{i}_{j}")
                self._add_quantity(f"P{suffix}", f"P_{i}_{j}")
                self._add(f"Q{suffix}", functools.partial(model.generator.__getitem__, (i, j)))
                self._unclaimed |= {f"{x}{suffix}" for x in "MPQ"} - model.symbols.keys()
        if self.first == 0 and (n := len(states)) <= _MOST_ENTRIES:
            for letter, k, gap in product("MPQ", range(n + 1), ("_", "")):
                for word in {f"{letter}_{k}{gap}{n}", f"{letter}_{n}{gap}{k}"} - self.words.keys():
                    self._add(word, functools.partial(_past_the_last, word, n))
                    self._unclaimed.add(word)
        indices = [*"ijk", *(i + self.first for i in states[:_MOST_ENTRIES])]
        for letter, i, j in product("MPQ", indices, indices):
            if isinstance(i, str) or isinstance(j, str):
                self._add(f"{letter}_{i}_{j}", functools.partial(_unbound, f"{letter}_{i}_{j}"))
        self.variables |= {f"M_{i}_{j}": quantities.theta for i, j in product(states, states)}

    def _matrix(self, letter: str, primes: int = 0, argument: sp.Expr | None = None) -> Any:
        """Return the matrix P, or M at an argument, as nested lists of stand-ins."""

        def entry(name: str) -> sp.Expr:
            if letter == "P":
                return self.stand_in(name)
            at = self.quantities.theta if argument is None else argument
            return self._function(name + "'" * primes, Mention(name, primes))(at)

        states = range(len(self.quantities.model.rates))
        return [[entry(f"{letter}_{i}_{j}") for j in states] for i in states]

    def _function(self, label: str, mention: Mention) -> Any:
        """Return a function with this label, which stands in for the quantity that is mentioned."""
        self._stand_ins[function := sp.Function(label)] = mention
        return function

    def _listed(self, part: sp.Basic) -> Any:
        """Return a derivation's part as nested lists if it is a list, and otherwise as its name."""
        value = self.parts.get(part, part)
        return list(map(self._listed, value.args)) if isinstance(value, Row) else part

    def add_variable(self, name: str) -> None:
        """Add a real variable of integration, unless the name has a meaning."""
        if name not in self.words:
            self.free.append(symbol := sp.Symbol(name, real=True))
            self._add(name, lambda: symbol)

    def add_constant(self, name: str) -> None:
        """Add an unknown constant that the text may also define, unless the name has a meaning."""
        if name not in self.words:
            self.add_variable(name)
            self.constants.add(self.free[-1])
            self._unclaimed.add(name)

    def lists_used(self) -> str:
        """Return, as sentences to end an error, what each list that the text has named is."""
        return "".join(
            f". Here {word} is {what}; for a quantity of your own, "
            + (f"first write 'Let {word} = ...'" if self.is_free(word) else "write 'Let w = ...'")
            for word, what in self._lists.items()
        )

    def reserve(self, name: str) -> None:
        """Add a name that the text defines later. Using it before then is an error."""
        self._unclaimed.add(spelling(name))
        self._add(name, functools.partial(_undefined, name))

    def release_unused(self, text: str) -> None:
        """Let the text define q, θ and z anew, unless it has a name such as Λ that uses them."""
        q = self.quantities
        if not re.search(r"Λ|Lambda|cgf|\b[pM] ?\(|characteristic|rho_M|\b[MP]_\w+_", text):
            self._unclaimed |= {q.q.name, q.theta.name, q.solution.z.name}

    def is_free(self, word: str) -> bool:
        """Return whether "Let word = ..." makes a definition, and not a condition."""
        is_letter = bool(_LETTERS.fullmatch(word)) and word not in self.quantities.model.symbols
        return is_letter or spelling(word) in self._unclaimed

    def is_defined(self, word: str) -> bool:
        """Return whether the word is not one of those that are left for the text to define."""
        return spelling(word) not in self._unclaimed

    def is_level(self, word: str) -> bool:
        """Return whether the word is the charge x, or a variable of integration."""
        s = self.quantities.solution
        added = set(self.free[len(self.quantities.variables) :]) - self.constants
        return word in {x.name for x in (s.x, *added)}

    def numbers(self, where: str) -> list[int]:
        """Return the state numbers in "S", "S+" (surplus), "S-" (deficit), "1..3" or "0,2"."""
        if where.replace(",", "").isdecimal():
            return list(map(int, where.split(",")))
        if ".." in where:
            low, high = map(int, where.split(".."))
            return list(range(low, high + 1))
        self.may_be_papers, signs = False, self.quantities.model.signs
        wanted = {"S": (-1, 0, 1), "S+": (1,), "S-": (-1,)}[where]
        return [i + self.first for i, sign in enumerate(signs) if sign in wanted]

    def stand_in(self, name: str) -> sp.Expr:
        """Return the symbol or function that stands in a claim for the quantity called ``name``."""
        label = self.quantities.label(name)
        if name == "drift":
            return label
        is_plain = isinstance(label, sp.Derivative) or name in ("size", "decay_rate")
        symbol = self.quantities.model.fresh(name) if is_plain else label
        self._stand_ins[symbol.func if symbol.is_Function else symbol] = Mention(name)
        return symbol

    def adopt(self, other: "Vocabulary") -> None:
        """Learn the stand-ins and variables that another vocabulary of this model has made."""
        self._stand_ins |= other._stand_ins
        self.free += [x for x in other.free if x not in self.free]

    def _exponent(self) -> sp.Expr:
        """Return what λ means: with two states a root at any drift, and else the decay rate."""
        s = self.quantities.solution
        return (
            next(iter(s.roots)) if len(s.moving) == 2 and s.roots else self.stand_in("decay_rate")
        )

    def _defined(self, name: str) -> sp.Symbol:
        """Return the derivation's symbol of this name, such as k_0, or refuse an unknown one."""
        s, self.may_be_papers = self.quantities.solution, False
        for layer in s.layers({sp.Symbol(name)} if name[0] != "z" else set()):
            for symbol in layer:
                if symbol.name == name:
                    return symbol
        raise InputError(f"formula: this model has no {name}")

    def _extreme_rate(self, sign: int) -> sp.Expr:
        """Return the least net rate if ``sign`` is 1, and the greatest if it is −1."""
        model, kept = self.quantities.model, list[sp.Expr]()
        for rate in model.rates:
            gaps = [model.domain.sign(sign * (rate - other)) for other in kept]
            if not {0, 1} & set(gaps):
                kept = [other for other, gap in zip(kept, gaps, strict=True) if gap is None] + [
                    rate
                ]
        return kept[0] if len(kept) == 1 else (Least if sign > 0 else Greatest)(*kept)

    def symbol(self, name: str) -> Any:
        """Return the value that a word stands for, or refuse an unknown word."""
        if shifted := re.fullmatch(r"(\w+_)([-+]\d)_([ijk])", name):
            _unbound(f"{shifted[1]}{{{shifted[3]}{shifted[2]}}}")
        if name not in self.words:
            raise InputError(f"formula: the name {name!r} is unknown")
        if (word := spelling(name)) in self._list_words:
            self._lists[word] = self._list_words[word]
        if name in self._state_of:
            self.states.add(self._state_of[name])
        return self.words[name]()

    def is_quantity(self, word: str) -> bool:
        """Return whether the word is known, and is not a variable such as a parameter or B."""
        names = {spelling(variable.name) for variable in self.quantities.variables}
        return word in self.words and spelling(word) not in names

    def variable_of(self, name: str) -> sp.Symbol | None:
        """Return the variable that name(argument) sets, such as B for lolp, or None if none."""
        if name == self._vector:
            return self.quantities.solution.x
        if name == self._tilted:
            return self.quantities.theta
        return self.variables.get(self._quantity_of.get(name, ""))

    def applied(self, name: str, primes: int, argument: sp.Expr | None, is_sure: bool) -> Any:
        """Return the stand-in for a quantity at an argument, differentiated ``primes`` times.

        Refuse an argument that could as well be a factor, unless ``is_sure``.
        """
        if name == self._vector:
            self._lists[name] = self._list_words[name]
            words = (self.quantities.model.fresh(f"F_{i}").name for i in self.numbers("S"))
            return [self.applied(word, primes, argument, is_sure) for word in words]
        if name == self._tilted:
            self._lists[name] = self._list_words[name]
            return self._matrix("M", primes, argument)
        if isinstance(argument, Side):
            variable = self.variables[self._quantity_of[name]]
            return Limit(self.applied(name, primes, variable, True), variable, argument)
        bare, quantity = self.symbol(name), self._quantity_of[name]
        if argument is None and not primes:
            return bare
        variable = self.variables[quantity]
        argument = variable if argument is None else argument
        if argument.has(sp.oo, -sp.oo):
            raise InputError(
                f"formula: for {name} at infinity, write limit({name}, {variable}, oo)"
            )
        if bare.is_Symbol and not (is_sure or self._is_like_an_argument(argument)):
            word, inside = name + "'" * primes, plain(argument)
            raise InputError(
                f"formula: {word}({inside}) could be a product, or a value of {word}; "
                f"write {word}*({inside}), or {word}({variable} = {inside})"
            )
        return self._function(bare.name + "'" * primes, Mention(quantity, primes))(argument)

    def _is_like_an_argument(self, bracket: sp.Expr) -> bool:
        """Return whether a bracket after a quantity is more likely its argument than a factor.

        A factor needs brackets only if it is a sum, and a sum such as B + d/a is plainly a
        capacity.
        """
        s = self.quantities.solution
        terms = [term.as_coeff_Mul()[1] for term in sp.Add.make_args(bracket)]
        is_level = any(x in (s.B, s.x, s.delta) or self.name_of(x) == "size" for x in terms)
        return len(terms) == 1 or is_level or not bracket.free_symbols

    def check_product(self, factor: sp.Expr, bracket: sp.Expr) -> None:
        """Refuse factor(bracket) if the bracket could as well be meant as an argument."""
        base = factor.as_coeff_Mul()[1].as_base_exp()[0]
        name, symbols = self.name_of(base), self.quantities.model.symbols.values()
        if isinstance(base, Diff) or (base.is_Symbol and name in self.variables):
            is_doubtful = self._is_like_an_argument(bracket)
        elif (name and base.is_Symbol) or base in (self.quantities.solution.B, sp.E):
            is_doubtful = bracket.is_Symbol or (bracket.is_Number if name else bracket.is_Integer)
        else:
            is_doubtful = bracket.is_Integer and factor not in symbols
        if is_doubtful:
            raise InputError(
                f"formula: ({plain(bracket)}) after {plain(factor)} may not be meant as "
                "a factor; write * before it if it is, and give a variable's value after 'if'"
            )

    def root(self, polynomial: sp.Expr, number: sp.Expr) -> sp.Expr:
        """Return a root of a polynomial in z. ``number`` counts the roots by real part, from 1."""
        return named_root(polynomial, self.quantities.solution.z, number)

    def needs_modes(self, expr: sp.Expr) -> bool:
        """Return whether the formula names a function such as LOLP, or a derivation's part."""
        parts = {*self.quantities.solution.words, *map(str, self.parts)}
        return any(
            self.name_of(x) in self.variables or (str(x) in parts and x not in self.free)
            for x in expr.atoms(sp.Symbol, sp.Function)
        )

    def mention(self, expr: sp.Expr) -> Mention | None:
        """Return the quantity that this is a stand-in for, or None if it is no stand-in."""
        return self._stand_ins.get(expr.func if expr.is_Function else expr)

    def name_of(self, expr: Any) -> str | None:
        """Return the name of the quantity that this is, such as "lolp", or else None."""
        if isinstance(expr, list):
            return None
        if expr == self.quantities.solution.Delta:
            return "drift"
        if expr.is_Symbol and expr.name == self.quantities.label("decay_rate").name:
            return "decay_rate"
        return mention.quantity if (mention := self.mention(expr)) else None


def _unbound(word: str) -> None:
    """Raise the error for an index, such as the i of r_i, that has no range."""
    raise InputError(
        f"formula: {word} needs its states, as in 'sum({word}, i in S)' or 'for i in S_+'"
    )


def _undefined(word: str) -> None:
    """Raise the error for a name that is used before its definition."""
    raise InputError(f"formula: {word} is used before 'Let' or 'where' defines it")


def _past_the_last(word: str, n: int) -> None:
    """Raise the error for a word such as r_n, in a model of n states that count from 0."""
    raise PastTheLast(
        f"formula: there is no {word}, since the states are numbered from 0 to {n - 1} here. "
        "The paper numbers them from 1, so lower each number by one"
    )
