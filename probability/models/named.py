"""The chain of a `NamedModel`, which is its constructor's arguments."""

from typing import Any, ClassVar

from discrete.parts import parameters
from operators import Lattice
from operators.core.types import Parameter
from probability.arguments import positive
from probability.chains.chain import Chain
from probability.model import NamedModel, Values


class NamedChain(Chain):
    """A subclass reads its arguments, and passes them to `_describe` with ``rate`` last."""

    model_type: ClassVar[type[NamedModel]]
    _exact: Values

    def _describe(self, lattice: Lattice, rate: Parameter, **exact: object) -> None:
        factor = positive("rate", rate)
        self._hold(self.model_type(lattice, factor, exact))
        self._set(_exact={**exact, "rate": factor})

    def __getattr__(self, name: str) -> Any:
        """Give a parameter, as a size or in SymPy."""
        if name not in vars(self).get("_exact", ()):
            raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")
        return parameters.public(self._exact[name])

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *self._exact})

    def _arguments(self) -> tuple[object, ...]:
        return tuple(self._exact.values())

    def _written(self) -> list[str]:
        return list(map(parameters.written, self._arguments()[:-1]))
