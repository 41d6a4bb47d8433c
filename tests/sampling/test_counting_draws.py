"""`binomial`, `geometric`, `poisson` and `iid` in every sampler, against their closed forms."""

import math
from collections import Counter
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

import pytest

from bnlc.backend.sampler import sums
from bnlc.support.errors import LimitError
from samplers import ALL, EMITTED, SIGMAS, Sampler, written

COUNT = 1000


@pytest.fixture(autouse=True)
def no_outlook(monkeypatch):
    """The expected runtime is only a remark on a sampler, and would take most of the time here."""

    def give_up(*_):
        raise LimitError.at(None, "not analysed", "")

    monkeypatch.setattr("bnlc.sampling.outlook.analyze_runtime", give_up)


class Law(NamedTuple):
    """The first, second and fourth cumulant, which add up over draws, and some chances."""

    mean: Fraction
    variance: Fraction
    fourth: Fraction
    chances: dict


def binomial(n, p, at=()):
    p = Fraction(p)
    v = p * (1 - p)
    chances = {k: math.comb(n, k) * p**k * (1 - p) ** (n - k) for k in at}
    return Law(n * p, n * v, n * v * (1 - 6 * v), chances)


def geometric(p, n=1, at=()):
    p = Fraction(p)
    v = (1 - p) / p**2
    chances = {k: math.comb(n + k - 1, k) * p**n * (1 - p) ** k for k in at}
    return Law(n * (1 - p) / p, n * v, n * v * (1 + 6 * v), chances)


def poisson(rate, at=()):
    chances = {k: math.exp(k * math.log(rate) - rate - math.lgamma(k + 1)) for k in at}
    return Law(*[Fraction(rate)] * 3, chances)


def uniform(low, high, n, chances=()):
    size = high - low + 1
    mean, variance = Fraction(low + high, 2), Fraction(size**2 - 1, 12)
    return Law(n * mean, n * variance, n * Fraction(1 - size**4, 120), dict(chances))


LAWS = {
    "geometric(p)": geometric("1/4", at=range(8)),
    "geometric(1)": geometric(1, at=[0]),
    "geometric(1e-9)": geometric("1e-9"),
    "geometric(1e-25)": geometric("1e-25"),
    "iid(iid(geometric(1/three), 2), three)": geometric("1/3", 6, at=range(20)),
    "iid(geometric(0.9), 10^6)": geometric("0.9", 10**6),
    "poisson(0)": poisson(0),
    "poisson(1e-400)": poisson(0),
    "poisson(three/2)": poisson(1.5, at=range(6)),
    "poisson(31)": poisson(31, at=range(20, 45)),
    "poisson(1e6)": poisson(10**6),
    "poisson(1e100)": poisson(10**100),
    "iid(poisson(p), 10^6)": poisson(250_000),
    "iid(poisson(5), three - 3)": poisson(0),
    "iid(geometric(p), 0)": poisson(0),
    "iid(bernoulli(1 - p), three)": binomial(3, "3/4", at=range(4)),
    "iid(bernoulli(1), 10^30)": binomial(10**30, 1),
    "iid(binomial(50, 0.6), three)": binomial(150, "0.6", at=range(75, 105)),
    "binomial(10^40, 1/three)": binomial(10**40, "1/3"),
    "iid(unif(1, 6), 2)": uniform(1, 6, 2, {k: (6 - abs(k - 7)) / 36 for k in range(2, 13)}),
    "iid(unif_d(-three, 7), 10^6)": uniform(-3, 7, 10**6),
    "iid(unif(0, 1e20), 1)": uniform(0, 10**20, 1),
}


def is_frequent_as(count, chance):
    return abs(count - COUNT * chance) <= SIGMAS * math.sqrt(COUNT * chance * (1 - chance)) + 1


def follows(values, law):
    counts = Counter(values)
    mean = Fraction(sum(values), COUNT)
    variance = sum(value * value for value in values) / Fraction(COUNT) - 2 * mean * law.mean
    variance += law.mean**2
    return (
        (mean - law.mean) ** 2 * COUNT <= SIGMAS**2 * law.variance
        and (variance - law.variance) ** 2 * COUNT <= SIGMAS**2 * (law.fourth + 2 * law.variance**2)
        and all(is_frequent_as(counts[k], chance) for k, chance in law.chances.items())
        # A float would lose the last digits.
        and (law.variance < 100 or is_frequent_as(sum(value % 2 for value in values), 0.5))
    )


@pytest.mark.parametrize("kind", ALL)
def test_draws_follow_their_laws(cli, kind):
    draws = "".join(f"x{index} := {draw}\n" for index, draw in enumerate(LAWS))
    path = written(f"param p; three := 3\n{draws}n := 3; n := iid(unif(n, n), n)")
    sampler = Sampler(cli, kind, path, "--set", "p=1/4")
    rows = sampler.rows(COUNT)
    for index, (draw, law) in enumerate(LAWS.items()):
        assert follows([int(row[f"x{index}"]) for row in rows], law), draw
    assert {row["n"] for row in rows} == {"9"}  # the arguments are read before the assignment
    assert sampler.stats(2)["steps"] == 2 * (len(LAWS) + 3)


FAULTS = [
    ("geometric(zero)", 1, "above 0 and at most 1"),
    ("geometric(zero + 2)", 1, "above 0 and at most 1"),
    ("iid(poisson(zero - 1), 0)", 1, "from 0 up"),
    ("iid(iid(poisson(1), zero - 1), zero - 1)", 1, "whole number from 0 up"),
    ("iid(geometric(1), zero + 1/2)", 1, "whole number from 0 up"),
    ("iid(bernoulli(zero + 2), 2)", 1, "between 0 and 1"),
    ("iid(unif(1, zero), 2)", 1, "lower"),
    ("iid(poisson(1e60), 1e60)", 3, "above 10^100"),
    ("binomial(1e101, 1/2)", 3, "above 10^100"),
    ("geometric(1e-101)", 3, "above 10^100"),
]
# The first draw of unif(0, 9) is 0, 1, 2, ... with these.
SEEDS = {"java": [2, 13, 6, 39, 5, 11, 1, 3, 26, 4], "python": [2, 14, 1, 3, 13, 7, 24, 9, 17, 5]}


@pytest.mark.parametrize(("draw", "status", "words"), FAULTS)
def test_bad_arguments_stop_the_machine(cli, draw, status, words):
    result = cli("sample", written(f"zero := 0\nx := {draw}"), "-n", 1)
    assert result.status == status
    assert words in result.err
    assert "program.pgcl:2:" in result.err


@pytest.mark.parametrize("kind", EMITTED)
def test_bad_arguments_stop_emitted_samplers(cli, kind):
    """The seed picks the fault, so that one compilation does for all."""
    cases = "".join(f"case {index}: x := {each[0]}\n" for index, each in enumerate(FAULTS))
    path = written(f"zero := 0; k := unif(0, {len(FAULTS) - 1}); switch (k) {{\n{cases}}}")
    sampler = Sampler(cli, kind, path)
    for line, (seed, fault) in enumerate(zip(SEEDS[kind], FAULTS, strict=True), 2):
        status, _, err = sampler.run("--seed", seed)
        assert f"line {line}:" in err
        assert status == fault[1]
        assert fault[2] in err


@pytest.mark.parametrize("suffix", ["py", "java"])
def test_a_file_has_only_the_routines_that_it_uses(cli, suffix):
    def source(text):
        assert cli(written(text), "-o", f"Net.{suffix}").status == 0
        return Path(f"Net.{suffix}").read_text("ascii").lower()

    assert "successes" not in source("x := unif(1, 3); y := x/2")
    only_poisson = source("x := poisson(2)").replace("_", "")
    assert "poissondraws" in only_poisson
    assert not any(name in only_poisson for name in ("geometricdraws", "uniformdraws", "failures"))


@pytest.mark.parametrize("x", [31, 200, 5000])
def test_log_rise(x):
    for d in (-20, -1, 0, 1, 7, 45):
        exact = Fraction(math.factorial(x + d - 1), math.factorial(x - 1)) / Fraction(x) ** d
        assert sums.log_rise(x, d) == pytest.approx(math.log(exact), abs=1e-10)
