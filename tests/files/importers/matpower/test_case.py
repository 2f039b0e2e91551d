import contextlib
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hushnash.errors import InputError
from hushnash.files.importers.matpower.case import read_case

HEAD = "function mpc = tiny\nmpc.version = '2';\nmpc.gen = [\n 1 2 3;\n 4 5 6;\n];\n"


@pytest.fixture(scope="module")
def gen(tmp_path_factory):
    path = tmp_path_factory.mktemp("case") / "case.m"

    def read(text):
        path.write_bytes(text.encode("cp1252"))
        return read_case(path).gen.values.tolist()

    return read


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("[1,2\t3; 4 , 5, 6,]", [[1, 2, 3], [4, 5, 6]]),
        ("[ % it's [é\r\n 1 2 ... more ]\r\n 3\r\n%7 8 9\r\n\r\n 4 5 6]", [[1, 2, 3], [4, 5, 6]]),
        ("[1\n%{\n2\n%{\n%}\n3\n%}\n4]", [[1], [4]]),
        ("[50/3 -Inf 135/sqrt(3) 1d2 .5]", [[50 / 3, -math.inf, 135 / math.sqrt(3), 100, 0.5]]),
        ("[1 -2 3 - 1 3-1 2 * -3 (1 -2)]", [[1, -2, 2, 2, -6, -1]]),
        ("[-2^2 2^-1 2^3^2 8/2/2 1./4]", [[-4, 0.5, 64, 2, 0.25]]),
        ("[1:3; 6:-2:2]' * 2", [[2, 12], [4, 8], [6, 4]]),
    ],
)
def test_a_matrix_means_what_it_does_in_matlab(gen, text, expected):
    assert gen(f"mpc.gen = {text};") == expected


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("[BUS, PG, ...\n QG] = idx_gen;\nmpc.gen(:, [PG, QG]) = mpc.gen(:, [PG QG]) / 1e3;",
         [[1, 0.002, 0.003], [4, 0.005, 0.006]]),
        ("define_constants; mpc.gen(end, PG) = 0", [[1, 2, 3], [4, 0, 6]]),
        ("mpc.gen(mpc.gen(:, 1) > 2, 3) = 9;", [[1, 2, 3], [4, 5, 9]]),
        ("k = find(mpc.gen(:, 1) == 1); mpc.gen(k, :) = [];", [[4, 5, 6]]),
        ("v = [7 8]; mpc.gen = [mpc.gen(1, :); 0 v(2) v(1)];", [[1, 2, 3], [0, 8, 7]]),
        ("a = 0;\nif a\nmpc.gen = f(1);\nelseif 1\n mpc.gen = 1;\nelse\n mpc.gen = 2;\nend", [[1]]),
    ],
)  # fmt: skip
def test_later_statements_are_applied(gen, text, expected):
    assert gen(HEAD + text) == expected


@pytest.mark.parametrize(
    "text",
    [
        "mpc.branch(:, 3) = unknown(mpc.branch);",
        "mpc.bus_name = {\n 'a]%';\n 'it''s';\n};",
        "for i = 1:3\n mpc.branch(i, 1) = 0;\nend",
        "disp('mpc.gen = 0');",
        "return;\nmpc.gen = 0;",
        "if exist('a')\n error('no');\nend",
        "end\nfunction mpc = other\nmpc.gen = 0;",
    ],
)
def test_statements_that_change_nothing_used_are_passed_over(gen, text):
    assert gen(HEAD + text) == [[1, 2, 3], [4, 5, 6]]


@pytest.mark.parametrize(
    "text",
    [
        "mpc = scale_load(2, mpc);",
        "k = rand;\nmpc.gen(1, 1) = k;",
        "mpc.gen(3, 1) = 1;",
        "mpc.gen(1, 1) += 1;",
        "mpc.gen = mpc.gen * mpc.gen';",
        "mpc.('gen') = 1;",
        "[mpc.gen, a] = deal(1, 2);",
        "for i = 1:2\n mpc.gen(1, 1) = 0;\nend",
        "if exist('a'), mpc.gen = 0; end",
        "if exist('a') return, end",
        "if exist('a'), return, end",
        "adjust_case",
        "a = evalc('mpc.gen = 0');",
        "mpc.gen = 1:1e12;",
        "mpc.gen = [1 2; 3];",
        "mpc.gen = [1 2",
        "a = " + "(" * 1000,
    ],
    ids=lambda text: text[:30],
)
def test_any_other_change_is_refused_by_line(gen, text):
    with pytest.raises(InputError, match="line 7: "):
        gen(HEAD + text)


def test_version_1_returns_separate_matrices(save):
    text = "function [baseMVA, b, g, branch, areas, c] = old\nb = 1;\ng = 2;\nc = 3;\nreturn;\n"
    case = read_case(save("old.m", text))
    assert [data.values.item() for data in (case.bus, case.gen, case.gencost)] == [1, 2, 3]


@given(
    st.lists(st.lists(st.floats(allow_nan=False), min_size=3, max_size=3), min_size=1),
    st.sampled_from([" ", "\t", ", ", " ... why\n "]),
    st.sampled_from([";", "\n", "; % a ] 'b\r\n"]),
)
def test_any_matrix_reads_back_in_any_layout(gen, rows, between, end):
    text = end.join(between.join(map(repr, row)) for row in rows)
    assert gen(f"mpc.gen = [{text}];") == rows


@given(st.lists(st.tuples(st.sampled_from("+-*/"), st.integers(1, 9)), max_size=8))
def test_products_bind_before_sums(gen, steps):
    terms = [1.0]
    for sign, n in steps:
        terms[-1:] = {
            "+": [terms[-1], n],
            "-": [terms[-1], -n],
            "*": [terms[-1] * n],
            "/": [terms[-1] / n],
        }[sign]
    text = "".join(f"{sign}{n}" for sign, n in steps)
    assert np.allclose(gen(f"mpc.gen = [1{text}];"), sum(terms))


@given(st.lists(st.sampled_from([*"[]():;,'=-*^~ \n1", "mpc.gen", "end", "if ", "..."])))
def test_any_text_gives_a_matrix_or_a_message(gen, tokens):
    with contextlib.suppress(InputError):
        assert gen(HEAD + "mpc.gen = 1" + "".join(tokens))
