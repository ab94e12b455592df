"""Arrays as callers pass them."""

import numpy as np
import pytest

from operators.core.inputs import as_array

MASKED = np.ma.array([1.0, 99.0], mask=[False, True])


@pytest.mark.parametrize("values", [MASKED, [MASKED, MASKED], ([[1, 2], MASKED],)])
def test_a_masked_entry_is_not_read_as_its_hidden_value(values):
    with pytest.raises(ValueError, match="v has masked entries"):
        as_array("v", values)


def test_a_mask_that_hides_nothing_is_no_fault():
    assert as_array("v", np.ma.array([1, 2], mask=False)).tolist() == [1, 2]


@pytest.mark.parametrize("values", [True, [True, 7], [[1, 2], (3.5, np.False_)]])
def test_a_boolean_among_numbers(values):
    with pytest.raises(TypeError, match="v must hold real numbers"):
        as_array("v", values)
