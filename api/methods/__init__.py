"""The table of methods, which `priorpath.fit`, the command and the Data page all read."""

from priorpath.methods.base import Method, Progress
from priorpath.methods.bregman import SparsePaths
from priorpath.methods.hierarchical import Hierarchical
from priorpath.methods.maxent import MaximumEntropy
from priorpath.methods.robust import RobustRegression
from priorpath.methods.smooth import Smoothing
from priorpath.solver import checks

__all__ = ["DEFAULT", "METHODS", "Method", "Progress", "create", "register"]

DEFAULT = "hierarchical"
METHODS: dict[str, type[Method]] = {}


def register(method: type[Method]) -> None:
    """Offer a method under each of its `titles`."""
    METHODS.update(dict.fromkeys(method.titles, method))


def create(name: str = DEFAULT, /, **options: object) -> Method:
    """Return the method of that name. An option that is None stays at its default.

    >>> create("smooth", window=4).window
    4.0
    """
    method = METHODS[checks.choice("The method", name, METHODS)]
    given = {option: value for option, value in options.items() if value is not None}
    for option in given.keys() - method.options().keys():
        # An option of another method would otherwise be ignored without a word.
        others = [each for each, other in METHODS.items() if option in other.options()]
        advice = f" It is for --method {', '.join(others)}." if others else ""
        raise ValueError(f"--method {name} has no use for --{option.replace('_', '-')}.{advice}")
    return method(name, **given)


register(Hierarchical)
register(SparsePaths)
register(Smoothing)
register(RobustRegression)
register(MaximumEntropy)
