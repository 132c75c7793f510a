"""Measured data. Each preset ϑ is one that `choose` gives: by the extended BIC, unless noted."""

from dataclasses import replace

import numpy as np

from priorpath.data import models
from priorpath.data.case import Case
from priorpath.data.examples.bundled import FOLDER, bundled_table
from priorpath.data.models.proposal import with_vartheta


def nile() -> Case:
    """Find the changes of level in a century of the Nile's flow."""
    table = bundled_table("nile")
    case = models.steps_case(
        table["volume"], table["year"], axis_label="year", value_label="flow (10⁸ m³)"
    )
    return replace(
        with_vartheta(case, 0.316),
        description="The Nile's yearly flow at Aswan from 1871 to 1970, as a level that changes "
        "in a few steps. The base level has no prior.",
        source="Cobb (1978), through statsmodels. Public domain.",
    )


def diabetes() -> Case:
    """Pick the measurements that predict the progression of diabetes."""
    table = bundled_table("diabetes")
    response = table.pop("progression")
    case = models.regression_case(
        np.column_stack(list(table.values())), response, list(table), value_label="progression"
    )
    return replace(
        with_vartheta(case, 1.0),
        description="Which of ten measurements of 442 patients predict how far their diabetes "
        "has progressed a year later? Each coefficient is in its column's own units.",
        source="Efron, Hastie, Johnstone and Tibshirani (2004), through scikit-learn.",
    )


def hubble() -> Case:
    """Find the faint galaxies in a part of the Hubble eXtreme Deep Field."""
    case = models.image_case(np.load(FOLDER / "hubble.npy") / 12)
    return replace(
        with_vartheta(case, 0.1),
        description="Distant galaxies as point sources over an even sky. The picture was "
        "processed for display, and the larger galaxies take several points each.",
        source="NASA's Hubble eXtreme Deep Field, through scikit-image. Public domain.",
    )


def sunspots() -> Case:
    """Write three centuries of sunspot numbers as a sum of peaks."""
    table = bundled_table("sunspots")
    case = models.spikes_case(
        table["number"],
        table["year"],
        width=3.5,
        baseline="none",
        axis_label="year",
        value_label="sunspot number",
    )
    # The discrepancy principle's ϑ; the extended BIC misses the weakest cycles.
    return replace(
        with_vartheta(case, 0.316),
        description="Yearly sunspot numbers from 1700 to 2008, as Gaussian peaks. A cycle rises "
        "faster than it falls, so most take more than one spike.",
        source="US National Geophysical Data Center, through statsmodels. Public domain.",
    )
