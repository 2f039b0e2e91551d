from itertools import product

import numpy as np
import pytest

from hushnash.protocols.sealed.field import Field
from hushnash.protocols.sealed.messages import FIELD


def edges(field):
    top = 2 ** (field.width * field.digits - 1)
    digit, prime = 2**field.width, field.prime
    return [0, 1, 2, field.gap, digit - 1, digit, top - 1, top, prime // 3, prime - 2, prime - 1]


@pytest.mark.parametrize(
    ("field", "numbers"),
    [(FIELD, edges(FIELD)), (Field(2, 3, 3), range(61)), (Field(1, 3, 1), range(7))],
)
@pytest.mark.parametrize(("times", "step"), [(1, 0), (3, -1), (3, 2)])
def test_the_arithmetic_is_that_of_pythons_integers(field, numbers, times, step):
    scales, values, shifts = np.array([*product(numbers, repeat=3)], dtype=object).T
    codes = times * field.from_integers(values)
    codes[0] += step
    found = field.affine(field.from_integers(scales), codes, field.from_integers(shifts))
    expected = (scales * (times * values + step) + shifts) % field.prime
    assert np.array_equal(found, field.from_integers(expected))
    assert field.to_integers(found).tolist() == expected.tolist()
