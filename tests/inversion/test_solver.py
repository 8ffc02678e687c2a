import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from srcinv.inversion.graph import components
from srcinv.inversion.solver import LeastSquares, TwoWay


def dense_design(event, station, covariates):
    return np.hstack(
        [np.eye(event.max() + 1)[event], np.eye(station.max() + 1)[station], covariates.T]
    )


def assert_equals_dense(event, station, generator):
    n = len(event)
    covariates, values, weight = (
        generator.normal(size=(2, n)),
        generator.normal(size=(3, n)),
        generator.uniform(0.1, 2, n),
    )
    problem = LeastSquares(TwoWay(event, station, weight), covariates)
    solution = problem.solve(values)
    design = dense_design(event, station, covariates) * np.sqrt(weight)[:, None]
    hat = design @ np.linalg.pinv(design, rcond=1e-10)
    residual = values - (values * np.sqrt(weight)) @ hat / np.sqrt(weight)
    np.testing.assert_allclose(solution.residual, residual, atol=1e-8)
    fitted = (
        solution.event[:, event] + solution.station[:, station] + solution.coefficients @ covariates
    )
    np.testing.assert_allclose(fitted + residual, values, atol=1e-8)
    np.testing.assert_allclose(problem.leverage, np.diag(hat), atol=1e-8)
    assert problem.dof == n - round(np.trace(hat))
    return problem


@given(st.integers(0, 10**6), st.integers(1, 12), st.integers(1, 12), st.integers(1, 80))
def test_any_graph_equals_dense_least_squares(seed, n_events, n_stations, n):
    """Disconnected parts and repeated pairs included."""
    generator = np.random.default_rng(seed)
    event, station = (
        np.unique(generator.integers(k, size=n), return_inverse=True)[1]
        for k in (n_events, n_stations)
    )
    assert_equals_dense(event, station, generator)


@pytest.mark.parametrize("swap", [False, True])
def test_a_long_network_is_solved_in_blocks_and_equals_dense(swap):
    event = np.repeat(np.arange(300), 4)
    station = event + np.tile([0, 1, 3, 7], 300)
    problem = assert_equals_dense(
        *((station, event) if swap else (event, station)), np.random.default_rng(0)
    )
    assert problem.terms._block < 100


def test_ridge_and_determinant_equal_dense():
    generator = np.random.default_rng(1)
    event, station, values = np.arange(60) % 7, np.arange(60) % 9, generator.normal(size=60)
    design = dense_design(event, station, np.empty((0, 60)))
    normal = design.T @ design + np.diag([2.0] * 7 + [0.5] * 9)
    terms = TwoWay(event, station, ridge=(2.0, 0.5))
    events, stations, _ = terms.solve(values[None])
    np.testing.assert_allclose(
        np.r_[events[0], stations[0]], np.linalg.solve(normal, design.T @ values)
    )
    assert terms.log_determinant == pytest.approx(np.linalg.slogdet(normal)[1])


def test_a_covariate_that_depends_only_on_the_station_is_inseparable():
    event, station = np.arange(60) % 7, np.arange(60) % 9
    covariates = np.array([10.0 * station + 3, np.sin(np.arange(60))])
    assert LeastSquares(TwoWay(event, station), covariates).separable.tolist() == [False, True]


@given(st.lists(st.tuples(st.integers(0, 14), st.integers(0, 14)), min_size=1, max_size=30))
def test_components_agree_with_scipy(pairs):
    event, station = np.array(pairs).T
    ours = components(event, station, 15, 15)
    theirs = connected_components(
        sparse.coo_array((np.ones(len(event)), (event, station + 15)), (30, 30))
    )[1]
    assert ((ours[:, None] == ours) == (theirs[:, None] == theirs)).all()
