"""The sampler against plain Gibbs and NumPyro's NUTS, on a large problem, and on the page.

The samplers' times are processor times. They hold the warm-up, but not JAX's compilation. NUTS is
left out if NumPyro is not installed.
"""

import statistics
import time
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from importlib.util import find_spec
from typing import Any

import numpy as np

from benchmarks.measure import Row, peak_memory
from priorpath.data import load_example
from priorpath.solver import Problem, Snapshot, follow, sample, solve, stream_draws
from priorpath.solver.arrays import Matrix
from priorpath.solver.operators import Steps
from priorpath.solver.posterior import Draws, diagnose
from priorpath.solver.posterior.sampling import MEMORY
from scripts.driving import Visitor, chromium, serving

SLOW_PRIORS = ((0.5, 1e-5, 1e-5), (1, 1e-3, 1e-5))
CHAINS = 4
# A plain sweep is cheaper. With so many more of them, plain Gibbs runs roughly as long.
PLAIN_SWEEPS = 2
HAS_BAND = """(wanted) => {
    const strip = Bokeh.documents[0].get_model_by_name("posterior A")
    return (strip?.renderers[0].data_source.data.low.length > 0) === wanted
}"""


@dataclass(frozen=True)
class Run:
    """The (chains, draws, n) draws of one sampler, and what they took."""

    x: Matrix
    seconds: float

    @property
    def sizes(self) -> np.ndarray:
        return diagnose(self.x).bulk

    @property
    def rate(self) -> float:
        return float(self.sizes.min() / self.seconds)

    def __str__(self) -> str:
        chains, draws, _ = self.x.shape
        return (
            f"ESS {self.sizes.min():.0f} from {chains} × {draws:,} draws in {self.seconds:.1f} s, "
            f"R̂ ≤ {diagnose(self.x).rhat.max():.2f}"
        )


def run(quick: bool = False) -> Iterator[Row]:
    case = load_example("deconvolution")
    problem, (start, end) = case.problem, case.waypoints
    draws, warmup = (20, 20) if quick else (3000, 300)
    for psi in SLOW_PRIORS:
        snapshot = follow(problem, [start, psi], diagnostics=False)[-1]
        name, began = f"Sampler at {psi}", time.process_time()
        found = sample(problem, snapshot, draws, CHAINS, warmup=warmup)
        ours = Run(found.x, time.process_time() - began)
        yield Row(f"{name}: least effective sample size", ours.rate, "a second", str(ours))
        began = time.process_time()
        x = sample(problem, snapshot, PLAIN_SWEEPS * draws, CHAINS, warmup=warmup, plain=True).x
        plain = Run(x, time.process_time() - began)
        yield Row(f"{name}: against plain Gibbs", ours.rate / plain.rate, "×", str(plain))
        if find_spec("numpyro"):
            theirs = nuts(problem, found, 20 if quick else 400)
            detail = (
                f"{theirs}; the means differ by {_gap(ours, theirs):.1f} standard errors at most"
            )
            yield Row(f"{name}: against NumPyro's NUTS", ours.rate / theirs.rate, "×", detail)
    if not quick:
        yield _until_mixed(problem, follow(problem, [start, end], diagnostics=False)[-1])
    yield _long_series(1000 if quick else 100_000, 10 if quick else 100)
    yield from _on_the_page((0.9,) if quick else (0.9, 0.7, 0.3))


def nuts(problem: Problem, ours: Draws, draws: int) -> Run:
    """Sample x/√θ and log(θ/ϑ). Each chain has the advantage of starting at one of our draws."""
    import jax
    import jax.numpy as jnp
    from numpyro.infer.hmc import hmc

    jax.config.update("jax_enable_x64", True)
    (r, eta, vartheta), n = ours.psi, problem.shape[1]
    A, b, scale = problem.columns(range(n)), problem.whitened_b, vartheta * problem.weights

    def unknowns(point: Any) -> Any:
        return point[..., :n] * jnp.sqrt(scale * jnp.exp(point[..., n:]))

    def energy(point: Any) -> Any:
        z, u, misfit = point[:n], point[n:], b - A @ unknowns(point)
        return (misfit @ misfit + z @ z) / 2 + jnp.sum(jnp.exp(r * u) - (eta + 1.5) * u)

    x, theta = ours.x[:, -1], ours.theta[:, -1]
    starts = np.hstack([x / np.sqrt(theta), np.log(theta / scale)])
    begin, step = hmc(energy, algo="NUTS")
    states = [
        begin(start, draws, rng_key=jax.random.PRNGKey(seed)) for seed, start in enumerate(starts)
    ]

    def chain(state: Any) -> Any:
        def advance(state: Any, _: None) -> tuple[Any, Any]:
            state = step(state)
            return state, unknowns(state.z)

        return jax.lax.scan(advance, state, length=2 * draws)[1][draws:]

    compiled = jax.jit(chain).lower(states[0]).compile()
    began = time.process_time()
    found = np.array([compiled(state) for state in states])
    return Run(found, time.process_time() - began)


def _gap(one: Run, other: Run) -> float:
    variance = sum(each.x.var(axis=(0, 1)) / each.sizes for each in (one, other))
    gaps = one.x.mean(axis=(0, 1)) - other.x.mean(axis=(0, 1))
    return float(np.max(np.abs(gaps) / np.sqrt(variance)))


def _until_mixed(problem: Problem, snapshot: Snapshot) -> Row:
    began = time.process_time()
    draws = next(each for each in stream_draws(problem, snapshot, 20_000) if each.mixed)
    seconds = time.process_time() - began
    detail = f"{CHAINS} × {draws.x.shape[1]:,} draws"
    return Row("Sampler at the reference path's end: until mixed", seconds, "s", detail)


def _long_series(n: int, draws: int) -> Row:
    levels = np.repeat(np.random.default_rng(0).normal(0, 5, 10), n // 10)
    problem = Problem(Steps(n), levels + np.random.default_rng(1).standard_normal(n), free=[0])
    work = partial(sample, problem, solve(problem, (1, 1e-3, 1e-4), diagnostics=False))
    began = time.process_time()
    work(10, 1, warmup=10)
    sweep = (time.process_time() - began) / 20
    peak = peak_memory(lambda: work(draws, CHAINS, warmup=4).mixed)
    detail = (
        f"{CHAINS} × {draws} draws, of which at most {MEMORY / 1e6:.0f} MB are kept; "
        f"{1e3 * sweep:.0f} ms a sweep"
    )
    return Row(f"Sampler on {n:,} steps: peak memory", peak / 1e6, "MB", detail)


def _on_the_page(cursors: tuple[float, ...]) -> Iterator[Row]:
    with serving() as server, chromium() as browser:
        visitor = Visitor(browser).open(server.url)
        visitor.see("all converged")
        wait = partial(visitor.page.wait_for_function, HAS_BAND, polling=20)
        began = time.perf_counter()
        visitor.field("bands").select_option("posterior")
        wait(arg=True)
        first, moves = time.perf_counter() - began, []
        for t in cursors:
            began = time.perf_counter()
            visitor.page.get_by_label("Cursor t").fill(str(t))
            wait(arg=False)
            wait(arg=True)
            moves.append(time.perf_counter() - began)
        visitor.close()
    detail = f"{first:.2f} s after it is first chosen, when its plots are built"
    yield Row("Posterior band after a move of the cursor", statistics.median(moves), "s", detail)
