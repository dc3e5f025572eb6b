import pytest

import ramesu
from tests.architectures import FOLDER, STUDY, studied


@pytest.mark.parametrize("name", STUDY)
def test_the_classic_value_and_its_sensitivities_are_those_of_the_study(name):
    assert studied(name)[0] == pytest.approx(STUDY[name][0], rel=0.02)
    assert studied(name)[1] == pytest.approx(STUDY[name][1], rel=0.02)


@pytest.mark.parametrize(("name", "second_max"), [("a222", 1), ("a222_mod", 0)])
def test_a222_from_the_shared_parts_is_the_a222_of_one_file(name, second_max):
    parts, whole = ramesu.load(FOLDER / f"{name}.ram"), ramesu.load(FOLDER.parent / "a222.ram", second_max=second_max)
    expected = ramesu.solve(whole)["failure"].probability
    assert ramesu.solve(parts)["failure"].probability == pytest.approx(expected, rel=1e-5, abs=0)
