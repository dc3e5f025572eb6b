import math
import random
from itertools import product

import pytest

import ramesu


def network(links, source, target):
    lines = [f"EVENT e{k} PROBABILITY {p}" for k, (*_, p) in enumerate(links)]
    lines += [f"NETWORK cut FROM {source} TO {target}"]
    lines += [f"{kind} {a}, {b} UNLESS e{k}" for k, (kind, a, b, _) in enumerate(links)]
    return ramesu.loads("\n".join([*lines, "ENDNETWORK", "FAILURE cut"]))


def grid(rows, columns):
    cells = list(product(range(rows), range(columns)))
    pairs = [((r, c), other) for r, c in cells for other in ((r + 1, c), (r, c + 1)) if other in cells]
    return network([("LINK", "n%d_%d" % a, "n%d_%d" % b, 0.1) for a, b in pairs], "n0_0", "n%d_%d" % cells[-1])  # noqa: UP031


def failure(model):
    return ramesu.solve(model)["failure"].probability[0]


def by_search(links, source, target):
    total = 0
    for working in product((True, False), repeat=len(links)):
        arcs = [(a, b) for (_, a, b, _), up in zip(links, working) if up]
        arcs += [(b, a) for (kind, a, b, _), up in zip(links, working) if up and kind == "LINK"]
        reached = {source}
        while new := {b for a, b in arcs if a in reached} - reached:
            reached |= new
        total += (target not in reached) * math.prod(1 - p if up else p for (*_, p), up in zip(links, working))
    return total


@pytest.mark.parametrize("seed", range(40))
def test_a_random_network_is_cut_as_often_as_a_search_finds(seed):
    chance = random.Random(seed)
    pairs = [("s", "a"), ("b", "t"), *(chance.sample("stabcd"[: chance.randint(4, 6)], 2) for _ in range(8))]
    links = [(chance.choice(["LINK", "LINK", "ARC"]), a, b, chance.uniform(0.05, 0.6)) for a, b in pairs]
    assert failure(network(links, "s", "t")) == pytest.approx(by_search(links, "s", "t"), rel=1e-12, abs=0)


def test_a_ladder_of_a_hundred_links_follows_its_transfer_matrix():
    """Along the ladder, keep the probability that the source reaches both rails, the upper or the lower."""
    p, q = 0.9, 0.1
    both, upper, lower = p, q, 0.0
    for _ in range(33):
        both, upper, lower = both * p * p, (both * q + upper) * p, (both * q + lower) * p
        both, upper, lower = both + (upper + lower) * p, upper * q, lower * q
    model = grid(2, 34)
    assert len(model.components) == 100
    assert failure(model) == pytest.approx(1 - both - lower, rel=1e-12, abs=0)


def test_gates_grow_with_the_length_of_a_ladder_and_stay_few_for_a_grid():
    assert len(grid(2, 200).gates) < 2.1 * len(grid(2, 100).gates)
    assert len(grid(8, 8).gates) < 64 * 8 * 8 / 2


def test_a_link_without_a_condition_never_fails_and_links_may_share_an_event():
    model = ramesu.loads("""EVENT a, b PROBABILITY 0.1
        NETWORK cut FROM S TO t
          LINK s, x
          ARC x, t UNLESS a OR b
          ARC X, t UNLESS a
        ENDNETWORK
        FAILURE cut""")
    assert failure(model) == pytest.approx(0.1)
