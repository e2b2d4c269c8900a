"""Expressions mean what Python means by them, and faults name their position."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fninv_kpol._algebra import bounds, evaluate
from fninv_kpol._parser import parse

expressions = st.recursive(
    st.sampled_from(["x", "y", "0", "1", "7", "1_000", "x**2", "y^3", "x^0", "2^3^2"]),
    lambda inner: st.one_of(
        st.tuples(inner, st.sampled_from(["+", " - ", "*", " * -"]), inner).map("".join),
        inner.map("({})".format),
        inner.map("-{}".format),
        inner.map("({})**2".format),
    ),
    max_leaves=8,
).map("{} + 0*x*y".format)
intervals = st.tuples(st.integers(-4, 4), st.integers(0, 4)).map(lambda pair: (pair[0], sum(pair)))


@settings(max_examples=200)
@given(text=expressions, box=st.tuples(intervals, intervals))
def test_values_agree_with_python_and_lie_within_the_bounds(text, box):
    polynomial = parse(text, ["x", "y"])
    least, most = bounds(polynomial, box)
    for x in range(box[0][0], box[0][1] + 1):
        for y in range(box[1][0], box[1][1] + 1):
            assert (
                least
                <= evaluate(polynomial, [x, y])
                == eval(text.replace("^", "**"), {"x": x, "y": y})
                <= most
            )


@pytest.mark.parametrize(
    ("text", "position", "cause"),
    [
        ("", 0, "not the end"),
        ("x + ", 4, "not the end"),
        ("x + * y", 4, r"not '\*'"),
        ("2x + y", 1, r"To multiply, write \*"),
        ("x y", 2, "expected an operator"),
        ("x(y)", 1, "To multiply"),
        ("(x + y", 6, r"the '\(' at position 0"),
        ("x + y)", 5, r"not '\)'"),
        ("x + y;", 5, "not ';'"),
        ("x + w", 4, "unknown variable 'w'.*x, y"),
        ("__import__('os')", 0, "unknown variable"),
        ("x**-1 + y", 3, "negative"),
        ("x^(1 - 2) + y", 2, "negative"),
        ("x**0.5 + y", 3, "fractional"),
        ("x**(1/2) + y", 5, "fractional"),
        ("x**y", 3, "not a variable"),
        ("1.5*x + y", 0, "must be integers"),
        ("x/2 + y", 1, "must be integers"),
        ("x**65 + y", 1, "degree is past the limit of 64"),
        ("x**40 * y**40", 6, "degree"),
        ("x**9**9**2 + y", 1, "degree"),
        ("9^9^9*x + y", 1, "8,192 bits"),
        ("9" * 5000 + "*x + y", 0, "8,192 bits"),
        ("(" * 5000 + "x + y" + ")" * 5000, 64, "nesting is past the limit of 64"),
        ("-" * 5000 + "x + y", 64, "nesting"),
    ],
    ids=lambda case: str(case)[:20],
)
def test_a_fault_names_its_position_and_cause(text, position, cause):
    with pytest.raises(ValueError, match=f"position {position}[:,] .*{cause}"):
        parse(text, ["x", "y"])


def test_what_is_just_within_the_limits_is_read():
    assert parse("(" * 64 + "x" + ")" * 64, ["x"]) == parse("+".join(["x"] * 5000) + "-4999*x", ["x"])
    assert len(parse("(x + y + 1)^64", ["x", "y"])) == 2145


def test_an_expansion_that_would_explode_is_refused():
    with pytest.raises(ValueError, match="4,096 terms"):
        parse("(a+b+c+d+e+f+g+h)^60", list("abcdefgh"))


def test_every_set_must_be_used():
    with pytest.raises(ValueError, match="unused variable 'y'"):
        parse("x + 1", ["x", "y"])
    with pytest.raises(ValueError, match="no variable"):
        parse("1", [])
