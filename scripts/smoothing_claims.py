"""Measure what Aravkin, Burke and Pillonetto (2013) claim in their Sections 5 and 7.

    python scripts/smoothing_claims.py [WELL_LOG]

With the path of well_log.txt, the protocol of Section 7.2 is run on every sixth value of it, since
the paper's own data are proprietary.
"""

import argparse
from itertools import product
from pathlib import Path

import numpy as np

from priorpath.data.examples.smoothing import COMPARISONS, comparison, simulated_series
from priorpath.solver import plq

SEEDS = range(5)


def simulation(seed: int) -> str:
    """Run Section 7.1 in the paper's terms: f(0) = 1 is known, R = 1, and the loss is unscaled."""
    series, dt = simulated_series(seed=seed), 1 / 2000
    assert series.truth is not None
    hidden = np.random.default_rng(seed).permutation(2000)[:700]
    training = series.values.copy()
    training[hidden] = np.nan

    def run(values: np.ndarray, loss: plq.Penalty, variance: float) -> plq.Trajectory:
        covariance = variance * np.array([[dt, dt**2 / 2], [dt**2 / 2, dt**3 / 3]])
        model = plq.StateSpace(
            [[1.0, 0.0], [dt, 1.0]], [0, 1], covariance, 1.0, initial_state=[0, 0]
        )
        found = plq.kalman_smooth(model, values - 1, loss)
        if not found.converged:
            raise RuntimeError(found.message)
        return found

    def validation_error(cell: tuple[float, float]) -> float:
        curve = run(training, plq.vapnik(cell[1]), cell[0]).states[:, 1] + 1
        return float(abs(curve - series.values)[hidden].mean())

    fits = [run(series.values, loss, 2150) for loss in (plq.vapnik(0.45), plq.l2())]
    errors = [np.sqrt(np.mean((fit.states[:, 1] + 1 - series.truth) ** 2)) for fit in fits]
    support = np.sum(abs(run(training, plq.vapnik(0.45), 2150).influence) > 1e-5)
    grid = product(np.geomspace(0.01, 1e4, 10).tolist(), np.linspace(0, 1, 20).tolist())
    variance, epsilon = min(grid, key=validation_error)
    best = f"{variance:.0f}, {epsilon:.2f}"
    return f"| {seed} | {errors[0]:.3f} | {errors[1]:.3f} | {support} | {best} |"


def race(name: str, condition: float) -> str:
    case = comparison(name, condition)
    problem = case.A, case.b, case.loss, case.penalty
    best = plq.fit(*problem, free=case.free)
    if not best.converged:
        raise RuntimeError(best.message)
    cells = []
    for variant in case.variants:
        found = plq.admm(*problem, free=case.free, variant=variant, max_iterations=500)
        cells.append(f"{variant}: {found.iterations}, {found.objective / best.objective - 1:.0e}")
    return f"| {COMPARISONS[name]} | {condition:g} | {best.iterations} | {'; '.join(cells)} |"


def well_log(path: Path) -> None:
    values = np.loadtxt(path)[::6]
    # The paper takes the noise variance as 1 for data of order 1, so the values are put in σ.
    values = values / (np.median(abs(np.diff(values))) / 0.6745 / np.sqrt(2))
    smoothers = [plq.Smoother(plq.l1()), plq.Smoother(plq.l2())]
    grid = 1 / np.geomspace(0.1, 1000, 30)
    trials = plq.repeated_splits(np.arange(len(values)), values, smoothers, [grid, grid])
    for index, smoother in enumerate(smoothers):
        errors = np.concatenate([t.percent_errors for t in trials if t.smoother == index])
        print(f"{smoother.loss}: mean {errors.mean():.2f}%, median {np.median(errors):.2f}%")


def main() -> None:
    parser = argparse.ArgumentParser(description="Measure the claims of the PLQ paper.")
    parser.add_argument("well_log", type=Path, nargs="?", help="the path of well_log.txt")
    path = parser.parse_args().well_log
    print("| Seed | RMSE, Vapnik | RMSE, ℓ2 | Support vectors of 1,300 | Best λ², ε |")
    for seed in SEEDS:
        print(simulation(seed))
    print("\n| Problem | Condition | Interior-point iterations | ADMM: iterations, excess |")
    for name, condition in product(COMPARISONS, (5, 1000)):
        print(race(name, condition))
    if path is not None:
        print()
        well_log(path)


if __name__ == "__main__":
    main()
