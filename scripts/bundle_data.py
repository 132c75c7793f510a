"""Extract the bundled data sets from the PyPI packages that publish them.

pip install statsmodels scikit-image faraway
python scripts/bundle_data.py
"""

from pathlib import Path

import numpy as np
from faraway.datasets import prostate
from skimage.data import hubble_deep_field
from sklearn.datasets import load_diabetes
from statsmodels.datasets import nile, sunspots

FOLDER = Path(__file__).resolve().parents[1] / "data" / "examples" / "files"
# A part of the field with no large galaxy, so that most of what it holds is close to a point.
CROP = np.s_[180:372, 530:722]


def main() -> None:
    """Write every file in data/examples/files but SOURCES.md."""
    diabetes = load_diabetes(as_frame=True, scaled=False).frame
    tables = {
        "nile": nile.load_pandas().data,
        "sunspots": sunspots.load_pandas().data.set_axis(["year", "number"], axis="columns"),
        "diabetes": diabetes.rename(columns={"target": "progression"}),
        "prostate": prostate.load(),
    }
    for name, table in tables.items():
        table.to_csv(FOLDER / f"{name}.csv", index=False, float_format="%.10g", lineterminator="\n")

    # Summing blocks of 2 × 2 pixels takes out most of the correlation that JPEG leaves in noise.
    colours = hubble_deep_field()[CROP]
    blocks = colours.reshape(len(colours) // 2, 2, -1, 2, 3)
    np.save(FOLDER / "hubble.npy", blocks.sum(axis=(1, 3, 4), dtype=np.uint16))


if __name__ == "__main__":
    main()
