"""The families, one to a file. Importing one here registers it.

A registered family is in `FAMILIES`, on the command line, and in the shared test suite.
"""

import re
from typing import TYPE_CHECKING

from discrete.families.griffiths_krawtchouk import GriffithsKrawtchouk as GriffithsKrawtchouk
from discrete.families.griffiths_meixner import GriffithsMeixner as GriffithsMeixner
from discrete.families.hahn.orthant import HahnOrthant as HahnOrthant
from discrete.families.hahn.parallelepiped import HahnParallelepiped as HahnParallelepiped
from discrete.families.hahn.polyhedron import HahnPolyhedron as HahnPolyhedron
from discrete.families.hahn.simplex import HahnSimplex as HahnSimplex
from discrete.families.multi_dual_hahn import MultiDualHahn as MultiDualHahn
from discrete.families.multi_krawtchouk import MultiKrawtchouk as MultiKrawtchouk
from discrete.families.multi_meixner import MultiMeixner as MultiMeixner
from discrete.families.multi_racah import MultiRacah as MultiRacah
from discrete.families.one_variable.charlier import Charlier as Charlier
from discrete.families.one_variable.dual_hahn import DualHahn as DualHahn
from discrete.families.one_variable.hahn import Hahn as Hahn
from discrete.families.one_variable.krawtchouk import Krawtchouk as Krawtchouk
from discrete.families.one_variable.meixner import Meixner as Meixner
from discrete.families.one_variable.racah import Racah as Racah
from discrete.family.facade import Family

FAMILIES: dict[str, type[Family]] = {
    re.sub(r"(?<!^)(?=[A-Z])", "-", name).lower(): value
    for name, value in sorted(globals().items())
    if isinstance(value, type) and issubclass(value, Family) and value is not Family
}
"""The registered families, by their names on the command line."""

if not TYPE_CHECKING:  # a type checker reads the imports instead
    __all__ = [kind.__name__ for kind in FAMILIES.values()]
