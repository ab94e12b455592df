"""Association schemes, MacWilliams transforms and certified bounds on codes. All is exact."""

from typing import TYPE_CHECKING

from operators.loading.exports import lazily

if TYPE_CHECKING:
    from discrete.coding.bounds.classical import classical_bounds
    from discrete.coding.bounds.delsarte import delsarte_bound, design_bound, dimension_bound
    from discrete.coding.bounds.quantum import quantum_distance_bound
    from discrete.coding.bounds.results import Bound
    from discrete.coding.bounds.tables import bound_table
    from discrete.coding.certificates.certificate import Certificate, check_certificate
    from discrete.coding.counting.linear import weight_distribution
    from discrete.coding.counting.words import distance_distribution, dual_distance, strength
    from discrete.coding.enumerators.complete import complete_macwilliams, symmetrised_macwilliams
    from discrete.coding.enumerators.hamming import lee_macwilliams, macwilliams, split_macwilliams
    from discrete.coding.enumerators.partial import solve_enumerator
    from discrete.coding.schemes.base import ProductScheme, Scheme
    from discrete.coding.schemes.classical import HammingScheme, JohnsonScheme, LeeScheme
    from discrete.coding.schemes.matrices import MatrixScheme
    from discrete.coding.schemes.polynomials import eberlein, krawtchouk
else:
    __getattr__, __dir__, __all__ = lazily(__name__)
