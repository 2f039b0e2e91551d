import math

import pytest

from hushnash.report.digits import DASH, aligned


@pytest.mark.parametrize(
    ("values", "texts"),
    [
        ([1234.56789, 0.5, -1e-13], ["1,234.57", "0.50", "0.00"]),
        ([24.000000000001, 8], ["24", "8"]),
        ([2.5e7, 3.2], ["25,000,000", "3"]),
        ([2e-9, 1e-10], ["2.000e-09", "1.000e-10"]),
        ([math.nan, 0.25, math.inf], [DASH, "0.25", "inf"]),
    ],
)
def test_a_column_shares_its_decimals_and_hides_rounding(values, texts):
    assert aligned(values) == texts
