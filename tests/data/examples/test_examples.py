import pickle

import numpy as np
import pytest
from sklearn.datasets import load_diabetes

from priorpath.data import EXAMPLES, load_example
from priorpath.data.choice import choose
from priorpath.data.examples import bundled_table
from priorpath.data.examples.bundled import FOLDER
from priorpath.data.examples.deconvolution import ROUTES, E, S
from priorpath.data.findings import findings, match_stars, relative_error
from priorpath.solver import follow


def preset(case):
    return follow(case.problem, case.waypoints, case.points, case.spacing, diagnostics=False)


@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_is_described_and_its_ranges_hold_its_path(name):
    case = pickle.loads(pickle.dumps(load_example(name)))
    assert case.title and case.description and case.source
    assert case.signal(np.zeros(case.problem.shape[1])).shape == case.axis.shape
    assert case.data.shape == case.data_axis.shape == (case.problem.shape[0],)
    box = np.array([case.ranges.r, case.ranges.eta, case.ranges.vartheta])
    assert ((box[:, 0] < case.waypoints) & (case.waypoints < box[:, 1])).all()


@pytest.mark.parametrize("name", [name for name in EXAMPLES if EXAMPLES[name].options])
def test_every_option_works_at_both_ends_of_its_range(name):
    default = load_example(name).data
    for option in EXAMPLES[name].options:
        for value in {option.low, option.high} - {option.default}:
            assert not np.array_equal(load_example(name, **{option.name: value}).data, default)


def test_deconvolution_is_the_reference_problem():
    case = load_example("deconvolution")
    problem = case.problem
    assert problem.shape == (91, 128)
    assert problem.whitened_b[0] == pytest.approx(0.78043155, abs=1e-8)
    assert problem.whitened_b.sum() == pytest.approx(3859.25286518, abs=1e-7)
    assert problem.A.sum() / problem.noise_std == pytest.approx(421907.8496165, abs=1e-6)
    assert np.array_equal(case.signal(case.truth), np.cumsum(case.truth))
    assert case.waypoints == (S, E)


def test_the_third_route_ends_at_another_minimum():
    problem = load_example("deconvolution").problem
    ends = [follow(problem, route, 21, diagnostics=False)[-1].objective for route in ROUTES]
    assert ends == pytest.approx([990.106111, 990.106111, 1211.950997], abs=1e-5)


def test_sensing_recovers_its_spikes():
    case = load_example("sensing")
    path = preset(case)
    assert np.array_equal(path.support(), np.flatnonzero(case.truth))
    assert relative_error(case, path[-1].x) < 0.03


@pytest.mark.parametrize(
    ("name", "labels"), [("nile", ["1899"]), ("diabetes", ["sex", "bmi", "bp", "s3", "s5"])]
)
def test_a_real_preset_is_the_chosen_path_and_gives_the_published_answer(name, labels):
    case = load_example(name)
    assert choose(case).waypoints == case.waypoints
    assert [found.label for found in findings(case, preset(case)[-1].x)] == labels


def test_the_sunspots_hold_a_peak_every_eleven_years():
    case = load_example("sunspots")
    assert choose(case, "discrepancy").waypoints == case.waypoints
    peaks = [found for found in findings(case, preset(case)[-1].x) if found.value > 30]
    assert len(peaks) == 28
    assert max(peaks, key=lambda peak: peak.value).label in ("1957", "1958")


def test_the_star_field_finds_its_stars():
    case = load_example("stars")
    path = preset(case)
    assert path.converged.all()
    assert match_stars(case, path[-1].x).found.size >= 48


@pytest.mark.parametrize(("size", "count"), [(128, 50), (256, 200), (512, 800)])
def test_stars_keep_their_density(size, count):
    assert np.count_nonzero(load_example("stars", size=size).truth) == count


def test_the_scalar_example_passes_both_folds():
    folds = [
        event.psi[2] for event in preset(load_example("scalar")).events if event.kind == "fold"
    ]
    assert folds == pytest.approx([0.15826056, 0.03466046], rel=1e-4)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("nope", {}, "must be one of"),
        (["nile"], {}, "must be one of"),
        ("nile", {"size": 3}, "It has none"),
        ("stars", {"name": 3}, "Its options are noise, seed, size"),
        ("stars", {"size": 513}, "from 32 to 512"),
        ("stars", {"size": 64.5}, "whole number"),
        ("stars", {"seed": 10**400}, "finite"),
        ("stars", {"seed": True}, "finite"),
        ("deconvolution", {"noise": "0.1"}, "finite"),
        ("deconvolution", {"noise": float("nan")}, "finite"),
        ("deconvolution", {"noise": 0}, "from 0.0001"),
    ],
)
def test_bad_options_are_refused(name, options, message):
    with pytest.raises(ValueError, match=message):
        load_example(name, **options)


def test_the_diabetes_table_is_that_of_scikit_learn():
    published = load_diabetes(scaled=False)
    table = np.column_stack(list(bundled_table("diabetes").values()))
    assert np.array_equal(table, np.column_stack([published.data, published.target]))


def test_every_bundled_file_has_its_source():
    sources = (FOLDER / "SOURCES.md").read_text(encoding="utf-8")
    assert {f.name for f in FOLDER.iterdir() if f"| `{f.name}` |" not in sources} == {"SOURCES.md"}


def test_only_bundled_tables_can_be_named():
    with pytest.raises(ValueError, match="must be one of"):
        bundled_table("../nile")
