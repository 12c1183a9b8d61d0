"""Do arithmetic on the values in a claim, which are formulas or nested lists of them.

A flat list is a vector. It counts as a row on the left of a product, and as a column on the right.
"""

from collections.abc import Callable
from typing import Any

import sympy as sp

from lolpkit.support.errors import InputError

_LARGEST_DENSE = 4  # A determinant is written out term by term.


class WrongShape(InputError):
    """A list stands where a single value, or a list of another shape, should."""


def mapped(function: Callable[[sp.Expr], sp.Expr], value: Any) -> Any:
    """Return the value with the function applied to each formula in it, keeping its shape."""
    return [mapped(function, x) for x in value] if isinstance(value, list) else function(value)


def plus(first: Any, second: Any) -> Any:
    """Return the sum of two values of one shape. Beside a matrix, I means the identity."""
    if not (isinstance(first, list) or isinstance(second, list)):
        return first + second
    for matrix, other in ((first, second), (second, first)):
        if not isinstance(other, list) and other.as_coefficient(sp.I) and not _is_flat(matrix):
            return plus(matrix, diagonal([other / sp.I] * len(matrix)))
    if not (isinstance(first, list) and isinstance(second, list) and len(first) == len(second)):
        raise WrongShape("formula: the terms of a sum differ in shape")
    return list(map(plus, first, second))


def times(first: Any, second: Any) -> Any:
    """Return the product of two values. A 1×1 product is returned as a formula."""
    if not isinstance(first, list):
        return mapped(lambda x: first * x, second)
    if not isinstance(second, list):
        return times(second, first)
    left, right = _matrix(first), _matrix(second)
    left = left.T if _is_flat(first) else left
    if left.cols != right.rows:
        raise WrongShape("formula: the factors of a product of matrices do not fit")
    product = left * right
    if product.shape == (1, 1):
        return product[0]
    return list(product) if _is_flat(first) or _is_flat(second) else product.tolist()


def transposed(value: Any) -> Any:
    """Return the transpose of a matrix, and a vector or a formula unchanged."""
    return _matrix(value).T.tolist() if isinstance(value, list) and not _is_flat(value) else value


def diagonal(entries: list[sp.Expr]) -> list[Any]:
    """Return the diagonal matrix with these entries, as nested lists."""
    return sp.diag(*_matrix(entries)).tolist()


def determinant(value: Any) -> sp.Expr:
    """Return the determinant of a square matrix, written out term by term."""
    matrix = _square(value)
    return matrix.det("laplace") if not matrix.is_diagonal() else sp.Mul(*matrix.diagonal())


def trace(value: Any) -> sp.Expr:
    """Return the sum of the diagonal of a square matrix."""
    if not (isinstance(value, list) and (matrix := _matrix(value)).is_square):
        raise WrongShape("formula: trace needs a square matrix")
    return matrix.trace()


def inverse(value: Any) -> list[Any]:
    """Return the inverse of a matrix whose determinant is not 0, as nested lists."""
    matrix = _square(value)
    if matrix.is_diagonal():
        return diagonal([1 / x for x in matrix.diagonal()])
    return (matrix.adjugate("laplace") / determinant(value)).tolist()


def _is_flat(value: list[Any]) -> bool:
    """Return whether the list is a vector, with no lists inside it."""
    return not any(isinstance(x, list) for x in value)


def _matrix(value: list[Any]) -> sp.Matrix:
    """Return a vector as a SymPy column, or nested lists as a SymPy matrix."""
    is_table = all(isinstance(x, list) and _is_flat(x) and len(x) == len(value[0]) for x in value)
    if not (_is_flat(value) or is_table):
        raise InputError("formula: the rows of a matrix differ in shape")
    return sp.Matrix(value)


def _square(value: Any) -> sp.Matrix:
    """Return the value as a square SymPy matrix, which must be small or diagonal."""
    matrix = _matrix(value if isinstance(value, list) else [value])
    if not matrix.is_square or (matrix.rows > _LARGEST_DENSE and not matrix.is_diagonal()):
        raise InputError(
            f"formula: det and ^-1 need a square matrix of up to {_LARGEST_DENSE} rows"
        )
    return matrix
