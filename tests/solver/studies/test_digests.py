from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from priorpath.solver.hierarchical import same_minimum
from priorpath.solver.studies.digests import Fingerprint, thinned


@pytest.mark.parametrize("factor", [1, 1 + 9e-7, 1 + 2e-6, 1 - 2e-6])
@pytest.mark.parametrize("shift", [0, 1])
@pytest.mark.parametrize("converged", [True, False])
def test_fingerprints_match_where_the_minima_are_the_same(reference, end, factor, shift, converged):
    problem = reference.problem
    other = replace(
        end, objective=end.objective * factor, x=np.roll(end.x, shift), converged=converged
    )
    matches = Fingerprint.of(problem, end).matches(Fingerprint.of(problem, other))
    assert matches == same_minimum(problem, end, other)


@given(
    arrays(float, array_shapes(max_dims=2, max_side=30), elements=st.floats(-9, 9)),
    st.integers(1, 99),
)
def test_thinning_keeps_the_largest_value_and_invents_none(values, most):
    few = thinned(values, most)
    assert few.size <= most and few.ndim == values.ndim
    assert np.abs(few).max() == np.abs(values).max()
    assert np.isin(few, values).all()
    assert values.size > most or (few == values).all()
