from itertools import permutations, product

import numpy as np
import pytest

import stochsched as ss


def generated(**keywords):
    return ss.generate_progen(**{"jobs": 10, "resources": 2, "nonrenewable": 2} | keywords)


def table(project):
    """Jobs × modes × (duration, R1, R2, N1, N2), without the dummies."""
    names = [*project.capacities, *project.nonrenewable]
    real = [project.modes[id] for id in project.ids[1:-1]]
    return np.array(
        [[[m.duration, *(m.demands.get(r, 0) for r in names)] for m in own] for own in real]
    )


@pytest.mark.parametrize(("modes", "factor"), list(product([2, 3, 10], [0.5, 1])))
def test_factors_are_met_and_no_mode_dominates_another(modes, factor):
    for seed in range(3):
        needs = table(
            generated(modes=modes, resource_factor=0.5, nonrenewable_factor=factor, seed=seed)
        )
        assert needs.shape == (10, modes, 5) and needs.max() <= 10
        assert ((needs[..., 1:3] > 0).mean(), (needs[..., 3:] > 0).mean()) == (0.5, factor)
        assert not any((a <= b).all() for own in needs for a, b in permutations(own, 2))


def test_strengths_run_from_the_least_to_the_most():
    scarce = generated(modes=3, resource_factor=1, resource_strength=0, nonrenewable_strength=0)
    plenty = generated(modes=3, resource_factor=1, resource_strength=1, nonrenewable_strength=1)
    needs = table(scarce)
    assert scarce.capacities["R1"] == needs[..., 1].min(axis=1).max()
    assert scarce.nonrenewable["N2"] == needs[..., 4].min(axis=1).sum()
    assert plenty.nonrenewable["N2"] == needs[..., 4].max(axis=1).sum()
    starts = plenty.heads(plenty.nominal)
    running = (starts[:, None] >= starts) & (starts[:, None] < starts + plenty.nominal)
    assert plenty.capacities["R1"] == (running @ plenty.demand_table[:, 0]).max()


def test_modes_that_would_use_nothing_are_refused():
    with pytest.raises(ss.InputError, match="higher resource factor"):
        generated(modes=3, resource_factor=0, nonrenewable=0)
