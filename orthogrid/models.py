"""Reading ``MODEL --parameter VALUE ...`` into a Markov chain."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated

import typer

from orthogrid.options import construct, look_up, split_calls

if TYPE_CHECKING:
    from probability.chains.chain import Chain

ModelWords = Annotated[
    list[str],
    typer.Argument(
        metavar="MODEL --PARAMETER VALUE ...",
        help="One of: ehrenfest --p --N; moran --alpha --N; bernoulli-laplace --l --N; "
        "immigration-death --arrival --service; linear-birth-death --birth --death "
        "[--immigration]; multitype-birth-death --birth --death --s; particles-on-graph --graph "
        "--N; birth-death --birth --death [--max-state]. Each also takes --rate.",
        show_default=False,
    ),
]


def read_model(words: Sequence[str]) -> Chain:
    """Return the chain that ``words`` name."""
    from probability.models import MODELS

    (name, given), *others = split_calls(words)
    kind = look_up(name, MODELS, "model")
    if others:
        raise ValueError(f"{others[0][0]!r} follows no option: write lists with commas, as in 1,2")
    return construct(name, kind, given)
