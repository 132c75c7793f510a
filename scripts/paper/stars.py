"""The figure of section 5.2 that only the star field has."""

from __future__ import annotations

import numpy as np

from priorpath.app.pages.solvers.schemes import STYLES
from priorpath.data import Case
from priorpath.data.findings import match_stars
from priorpath.figures import canvas
from scripts.paper.deconvolution import CORRECTED
from scripts.paper.output import Output, finish
from scripts.paper.solvers import Schemes


def images(out: Output, case: Case, schemes: Schemes) -> None:
    with out.figure("figure11", 3, 3) as grid:
        for (entries, image, variances), index in zip(grid, (0, case.points // 2, -1), strict=True):
            for scheme in CORRECTED:
                label, colour, _ = STYLES[scheme]
                point = schemes[scheme][index].snapshot
                entries.plot(point.x, ".", markersize=3, label=label, color=colour, rasterized=True)
            finish(entries, "r = {:.2g}, η = {:.2g}, ϑ = {:.2g}".format(*point.psi), "pixel", "x")
            point = schemes["predictor-newton"][index].snapshot
            x, theta = np.reshape([point.x, point.theta], (2, *(case.image_shape or ())))
            canvas.picture(image, x, "x by Predictor-Newton", "gray")
            canvas.picture(variances, np.log10(theta), "log₁₀ θ", "viridis")
    for scheme, points in schemes.items():
        end = points[-1]
        match = match_stars(case, end.snapshot.x)
        out.note(
            "figure11",
            f"{scheme} finds {match.found.size} of {match.found.size + match.missed.size} stars, "
            f"with a support of {case.problem.support(end.snapshot.x).size} pixels, "
            f"{match.false.size} of them false; G − G* is {end.excess:.4g} at the end",
        )
