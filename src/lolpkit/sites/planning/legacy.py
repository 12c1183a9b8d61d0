"""Code that is kept only so that old programs run and old pickles load. Add nothing new to it."""

from dataclasses import fields
from typing import Any

from lolpkit.model.chain import Chain


class OldAssessmentConstructor:
    """A base class that lets `Assessment` be called with the signature of any earlier release.

    The seventh argument was once the chain, and later the name of the method. Both are accepted.
    """

    def __init__(
        self: Any,
        capacity: float,
        interval: tuple[float, float] | None,
        replay_capacity: float,
        witnessed: bool,
        replicates: tuple[float, ...],
        warnings: tuple[str, ...],
        chain: Chain | None = None,
        reason: str = "the chain was given",
        years: int | None = None,
        _source: object = None,
        _metrics: object = None,
        *,
        method: str | None = None,
        record_share: float = 0.0,
    ) -> None:
        if isinstance(chain, str):
            method, chain = chain, None
        method = method or (chain.record.get("method", "model") if chain else "model")
        values: list[Any] = [capacity, interval, replay_capacity, witnessed, replicates, warnings]
        values += method, reason, years, record_share, chain or _source, _metrics
        vars(self).update(zip((each.name for each in fields(self)), values, strict=True))


class OldMethodPickles:
    """A base class that loads a pickled `Method` whose provenance has its former name."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"provenance" if k == "grounds" else k: v for k, v in state.items()})
