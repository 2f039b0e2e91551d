import math
from itertools import accumulate

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hushnash.errors import InputError
from hushnash.files.importers.matpower.costs import convert_cost
from hushnash.files.importers.matpower.market import Demand, import_case

CASE = """function mpc = mixed
mpc.bus = [1 3 60; 2 1 40; 3 4 500];
mpc.gen = [
  1 0 0 0 0 1 100 1 80  10
  1 0 0 0 0 1 100 1 50  5
  2 0 0 0 0 1 100 0 50  0
  2 0 0 0 0 1 100 1 0   -20
  2 0 0 0 0 1 100 1 Inf 0
  3 0 0 0 0 1 100 1 10  0
];
mpc.gencost = [
  2 0 0 4 0  0.02 3  100 0  0
  1 0 0 3 0  0    20 200 40 600
  2 0 0 3 -1 0    0  0   0  0
  2 0 0 2 90 0    0  0   0  0
  2 0 0 1 0  0    0  0   0  0
  2 0 0 2 1  0    0  0   0  0
];
"""
PLANTS = [
    ["gen1", "gen1", 0.02, 3, 10, 80, "1"],
    ["gen2", "gen2/1", 0, 10, 5, 20, "1"],
    ["gen2", "gen2/2", 0, 20, 0, 30, "1"],
    ["gen4", "gen4", 0, 90, -20, 0, "2"],
    ["gen5", "gen5", 0, 0, 0, math.inf, "2"],
]


def test_mixed_costs_become_plants_and_the_rest_is_reported(save):
    imported = import_case(save("c.m", CASE), Demand())
    assert imported.rows == PLANTS
    said = "\n".join(imported.remarks)
    assert "out of service: 1 generator (row 3)" in said
    assert "isolated bus: 1 generator (row 6)" in said
    assert "players who buy: 1 generator (row 4)" in said
    assert "constant cost terms of 1 generator, 100 in all" in said


def test_reactive_costs_are_left_out(save):
    text = CASE.removesuffix("];\n") + "2 0 0 3 -5 0 0 0 0 0\n" * 6 + "];"
    imported = import_case(save("c.m", text), Demand())
    assert imported.rows == PLANTS
    assert "reactive" in imported.remarks[-1]


def test_demand_passes_through_the_load_at_the_reference_price(save):
    path = save("c.m", CASE + "mpc.bus(:, 3) = mpc.bus(:, 3) / 1e3;")
    imported = import_case(path, Demand(price=40, elasticity=0.25))
    curve = imported.section
    assert curve.intercept - curve.slope * 0.1 == pytest.approx(40)
    assert 40 / (curve.slope * 0.1) == pytest.approx(0.25)
    assert "line 19" in imported.remarks[2]


@pytest.mark.parametrize("owners", ["generator,owner\n1,A\ngen2,A\n", "Bus;Firm\n1;A\n"])
def test_owners_gather_generators_into_firms(save, owners):
    imported = import_case(save("c.m", CASE), Demand(), save("o.csv", owners))
    assert [row[0] for row in imported.rows] == ["A", "A", "A", "gen4", "gen5"]
    assert "each its own player: 2 generators" in "".join(imported.remarks)


@pytest.mark.parametrize(
    ("owners", "message"),
    [("0,A", "line 2: .*count from 1"), ("1,A\n1,B", "line 3: .*already"), ("1,gen2", "'gen2'")],
)
def test_owners_that_do_not_fit_are_refused(save, owners, message):
    with pytest.raises(InputError, match=message):
        import_case(save("c.m", CASE), Demand(), save("o.csv", f"generator,owner\n{owners}\n"))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("mpc.gencost", "mpc.other", "has no costs"),
        ("0.02", "-0.02", "line 12: generator 1: .*not convex"),
        ("40 600", "40 399", "line 13: generator 2: .*not convex: at 20 MW"),
        ("4 0  0.02", "4 1  0.02", "line 12: .*cubic"),
        ("4 0  0.02", "7 0  0.02", "line 12: .*NCOST is 7"),
        ("20 200 40", "20 200 10", "line 13: .*rising order"),
        ("80  10", "8 10", "line 4: .*Pmin 10 and Pmax 8"),
        ("80  10", "NaN 10", "line 4: "),
        ("  2 0 0 2 1  0    0  0   0  0\n", "", "5 rows for 6 generators"),
        ("1 3 60; 2 1 40", "1 3 0; 2 1 0", "Give --intercept and --slope"),
    ],
)
def test_a_case_that_makes_no_market_says_why(save, old, new, message):
    with pytest.raises(InputError, match=message):
        import_case(save("c.m", CASE.replace(old, new)), Demand())


def test_convexity_broken_by_rounding_is_repaired():
    cost = convert_cost([1, 0, 0, 3, 0, 0, 10, 333.34, 20, 666.67], 0, 20)
    assert cost.repaired
    assert cost.plants == [(0, pytest.approx(666.67 / 20), 0, 20)]


@given(
    st.lists(st.tuples(st.integers(1, 20), st.integers(0, 9)), min_size=1, max_size=6),
    st.lists(st.integers(-20, 130), min_size=3, max_size=3).map(sorted),
)
def test_segments_cost_what_the_curve_does_at_every_output(steps, outputs):
    widths, slopes = np.array([w for w, _ in steps]), np.array([*accumulate(s for _, s in steps)])
    xs, ys = np.cumsum([0, *widths]), np.cumsum([7, *widths * slopes])
    lower, output, upper = outputs
    cost = convert_cost([1, 0, 0, len(xs), *np.column_stack([xs, ys]).ravel()], lower, upper)
    assert np.sum(cost.plants, axis=0)[2:].tolist() == [lower, upper]
    paid, left = cost.constant, output - lower
    for _, linear, low, high in cost.plants:
        paid, left = paid + linear * min(low + left, high), max(left - (high - low), 0)
    assert paid == pytest.approx(max(ys[:-1] + slopes * (output - xs[:-1])))


def test_an_owners_table_may_be_in_a_code_page(save):
    owners = save("o.csv", "generator,owner\n1,Север\n".encode("cp1251"))
    assert import_case(save("c.m", CASE), Demand(), owners, "cp1251").rows[0][0] == "Север"
