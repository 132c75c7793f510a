"""See how a sparse Bayesian estimate depends on its prior.

>>> import priorpath
>>> fit = priorpath.fit([0.1, -0.1, 0.0, 0.1, 5.0, 5.1, 4.9, 5.0], "steps", noise=0.1)
>>> [finding.index for finding in fit.found]
[4]
"""

# This runs for every `import priorpath.solver` too, so each name is loaded when it is first used.
from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from priorpath.estimator import SparseRegressor
    from priorpath.explorer import explore
    from priorpath.fitting import fit
    from priorpath.result import Fit

__version__ = "0.2.0"
__all__ = ["Fit", "SparseRegressor", "__version__", "explore", "fit"]

_HOMES = {"Fit": "result", "SparseRegressor": "estimator", "explore": "explorer", "fit": "fitting"}
_PACKAGES = ("data", "methods", "solver")


def __getattr__(name: str) -> Any:
    if name in _PACKAGES:
        return import_module(f"{__name__}.{name}")
    if name in _HOMES:
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, *_PACKAGES]
