"""Star fields: what is found and how well, beside sep; and what a user waits for."""

from __future__ import annotations

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import numpy as np
import sep
from scipy.optimize import linear_sum_assignment

import priorpath
from benchmarks.measure import Row
from priorpath.data import load_example
from priorpath.solver.arrays import Indices, Matrix, Vector

T = TypeVar("T")

_FIRST_SEED = 7000
_SIDE, _STARS, _CROWD = 128, 40, 150
_FWHM, _FAINTEST, _BRIGHTEST = 3.0, 5.0, 200.0
_DEVIATION = _FWHM / np.sqrt(8 * np.log(2))
# A finding counts as a star's within half of the FWHM.
_MATCH = _FWHM / 2
# sep's own tutorial detects at 1.5σ. The aperture holds 99% of a star's light.
_SEP_THRESHOLD, _SEP_APERTURE = 1.5, 3 * _DEVIATION
_SCORES = (
    ("completeness", "", "{:.3f}"),
    ("purity", "", "{:.3f}"),
    ("median position error", "pixels", "{:.3f}"),
    ("median flux error", "%", "{:.1f}"),
)
# The command, which then tells its own peak of memory: `getrusage` would count this process's too.
_COMMAND = """
import sys
from priorpath.app.cli import main
status = main(sys.argv[1:])
print(open("/proc/self/status").read(), file=sys.stderr)
sys.exit(status)
"""
# The sources of the small files, as (row, column, flux).
_PAIR = ((10, 12, 500), (30, 31, 800))
_FILES = {"sloped_sky.npy": _PAIR, "saturated.npy": (*_PAIR, (20, 22, None))}


@dataclass(frozen=True, eq=False)
class Field:
    """An image in unit noise, with the (row, column) and the flux of each star."""

    image: Matrix
    places: Matrix
    fluxes: Vector


def star_field(seed: int, stars: int = _STARS, side: int = _SIDE, rise: float = 0.0) -> Field:
    """Draw stars between pixels, with S/N even in its logarithm, on a sky that rises by `rise`."""
    random = np.random.default_rng(seed)
    places = random.uniform(3, side - 4, (stars, 2))
    ratios = np.exp(random.uniform(np.log(_FAINTEST), np.log(_BRIGHTEST), stars))
    fluxes = ratios * 2 * np.sqrt(np.pi) * _DEVIATION
    down, across = np.exp(-0.5 * ((np.arange(side) - places.T[:, :, None]) / _DEVIATION) ** 2)
    light = (down.T * fluxes) @ across / (2 * np.pi * _DEVIATION**2)
    sky = 100 + rise * np.linspace(0, 1, side)
    return Field(light + sky + random.standard_normal(light.shape), places, fluxes)


def run(quick: bool = False) -> Iterator[Row]:
    """Measure everything; with `quick`, at sizes that only exercise the code."""
    side, seeds, share = (40, 1, 0.1) if quick else (_SIDE, 5, 1.0)
    kinds = {"flat": (_STARS, 0.0), "sloping": (_STARS, 4.0), "crowded": (_CROWD, 0.0)}
    held = []
    for number, (name, (stars, rise)) in enumerate(kinds.items()):
        first = _FIRST_SEED + number * seeds
        fields = [star_field(first + k, round(share * stars), side, rise) for k in range(seeds)]
        fits, seconds = _timed(lambda f: priorpath.fit(f.image, "image", quiet=True), fields)
        yield from _scores(f"star field, {name}", fields, fits, seconds)
        held += [
            pair for field, fit in zip(fields, fits, strict=True) for pair in _held(field, fit)
        ]
    for name, shares in zip(("flux", "position"), np.transpose(held), strict=True):
        detail = f"{len(held)} clear sources"
        yield Row(
            f"star fields: 95% intervals that hold the {name}", 100 * shares.mean(), "%", detail
        )
    yield from _files()
    yield from _example(48 if quick else _SIDE)
    yield from command_rows((24,) if quick else (_SIDE, 512))


def _timed(work: Callable[[Field], T], fields: list[Field]) -> tuple[list[T], float]:
    start = time.process_time()
    results = [work(field) for field in fields]
    return results, (time.process_time() - start) / len(fields)


def _scores(
    name: str, fields: list[Field], fits: list[priorpath.Fit], seconds: float
) -> Iterator[Row]:
    catalogues, peer_seconds = _timed(_by_sep, fields)
    ours, peers = _score(fields, [_catalogue(fit) for fit in fits]), _score(fields, catalogues)
    doubtful = sum(bool(fit.doubts) for fit in fits)
    cost = f"; {seconds:.2f} s against {peer_seconds:.3f} s; {doubtful} of {len(fits)} doubtful"
    for (score, unit, style), value, peer in zip(_SCORES, ours, peers, strict=True):
        yield Row(f"{name}: {score}", value, unit, f"sep: {style.format(peer)}{cost}")
        cost = ""


def _catalogue(fit: priorpath.Fit) -> Matrix:
    """Return a (row, column, flux) for each finding."""
    return np.array([np.append(f.position or (), f.value) for f in fit.found]).reshape(-1, 3)


def _by_sep(field: Field) -> Matrix:
    sky = sep.Background(field.image)
    above = field.image - sky
    found = sep.extract(above, _SEP_THRESHOLD, err=sky.globalrms)
    fluxes, _, _ = sep.sum_circle(above, found["x"], found["y"], _SEP_APERTURE)
    return np.column_stack([found["y"], found["x"], fluxes])


def _matches(places: Matrix, catalogue: Matrix) -> tuple[Indices, Indices]:
    """Pair stars with findings, one to one."""
    distances = np.linalg.norm(places[:, None] - catalogue[:, :2], axis=2)
    stars, found = linear_sum_assignment(np.minimum(distances, 2 * _MATCH))
    is_near = distances[stars, found] < _MATCH
    return stars[is_near], found[is_near]


def _score(fields: list[Field], catalogues: list[Matrix]) -> list[float]:
    distances, errors = [], []
    for field, catalogue in zip(fields, catalogues, strict=True):
        stars, found = _matches(field.places, catalogue)
        distances += np.linalg.norm(field.places[stars] - catalogue[found, :2], axis=1).tolist()
        errors += np.abs(catalogue[found, 2] / field.fluxes[stars] - 1).tolist()
    return [
        len(errors) / sum(field.fluxes.size for field in fields),
        len(errors) / sum(map(len, catalogues)),
        float(np.median(distances)),
        100 * float(np.median(errors)),
    ]


def _held(field: Field, fit: priorpath.Fit) -> Iterator[tuple[float, float]]:
    """For each clear source, give the share of its intervals that hold its flux, and its place."""
    for star, number in zip(*_matches(field.places, _catalogue(fit)), strict=True):
        if not (finding := fit.found[number]).weak:
            low, high = np.vstack([finding.value_interval or (), finding.position_interval or ()]).T
            truth = np.append(field.fluxes[star], field.places[star])
            holds = (low <= truth) & (truth <= high)
            yield float(holds[0]), float(holds[1:].mean())


def _files() -> Iterator[Row]:
    folder = os.environ.get("PRIORPATH_TEST_DATA")
    for name, sources in _FILES.items():
        if not folder or not (path := Path(folder, "cases", name)).is_file():
            continue
        fit = priorpath.fit(path, "image", quiet=True)
        catalogue = _catalogue(fit)
        stars, found = _matches(np.array([source[:2] for source in sources]), catalogue)
        errors = [
            abs(catalogue[number, 2] / flux - 1)
            for star, number in zip(stars, found, strict=True)
            if (flux := sources[star][2])
        ]
        clipped = sum(finding.remark == "clipped" for finding in fit.found)
        detail = (
            f"{stars.size} of {len(sources)} found, {len(catalogue) - stars.size} extra, "
            f"{clipped} named as clipped"
        )
        yield Row(f"{name}: largest flux error", 100 * max(errors, default=np.nan), "%", detail)


def _example(size: int) -> Iterator[Row]:
    case = load_example("stars", size=size)
    assert case.truth is not None
    start = time.perf_counter()
    fit = priorpath.fit(case, quiet=True)
    seconds = time.perf_counter() - start
    places = np.column_stack(np.divmod(np.flatnonzero(case.truth), size))
    stars, _ = _matches(places, _catalogue(fit))
    detail = f"{stars.size} of {len(places)} stars, {len(fit.found) - stars.size} false"
    yield Row("the example star field: a whole fit, with the choice of ϑ", seconds, "s", detail)


def command_rows(sides: tuple[int, ...]) -> Iterator[Row]:
    """Time `priorpath fit` from its start to its end, at one density of stars."""
    times = []
    for side in sides:
        field = star_field(_FIRST_SEED - side, round(_STARS * (side / _SIDE) ** 2), side)
        seconds, megabytes, found = _command(field.image)
        times.append(seconds)
        _, peer = _timed(_by_sep, [field])
        growth = f"{seconds / times[0]:.1f} times that of {sides[0]}²; " * (side != sides[0])
        detail = (
            f"{growth}{megabytes:.0f} MB; {found:,} sources for {field.fluxes.size:,} stars; "
            f"sep: {peer:.3f} s"
        )
        yield Row(f"priorpath fit, {side}² pixels: processor time", seconds, "s", detail)


def _command(image: Matrix) -> tuple[float, float, int]:
    """Return the processor time, the peak memory in MB, and the number of findings."""
    with tempfile.TemporaryDirectory() as folder:
        np.save(file := Path(folder, "field.npy"), image)
        words = [sys.executable, "-c", _COMMAND, "fit", str(file), "--model", "image", "--json"]
        before = os.times()
        done = subprocess.run(words, capture_output=True, text=True, check=True)
        after = os.times()
    seconds = after.children_user + after.children_system
    seconds -= before.children_user + before.children_system
    kilobytes = int(done.stderr.split("VmHWM:")[1].split()[0])
    return seconds, kilobytes * 1024 / 1e6, len(json.loads(done.stdout)["found"])
