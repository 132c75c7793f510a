import numpy as np
import pandas as pd
import pytest
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator

import priorpath
from priorpath import SparseRegressor
from priorpath.data.examples.bundled import FOLDER

TABLE = pd.read_csv(FOLDER / "diabetes.csv")
X, Y = TABLE.drop(columns="progression"), TABLE.progression


@pytest.mark.filterwarnings("ignore")
def test_it_passes_the_checks_of_scikit_learn():
    check_estimator(SparseRegressor())


def test_it_is_least_squares_on_the_columns_that_fit_finds():
    model = SparseRegressor().fit(X, Y)
    assert model.findings_ == list(priorpath.fit(X, y=Y).found)
    design = np.c_[X.to_numpy()[:, model.coef_ != 0], np.ones(len(Y))]
    assert model.predict(X) == pytest.approx(design @ np.linalg.lstsq(design, Y)[0])


def test_a_grid_search_over_a_pipeline_rejects_a_prior_that_lets_nothing_in():
    pipeline = make_pipeline(StandardScaler(), SparseRegressor())
    search = GridSearchCV(pipeline, {"sparseregressor__vartheta": [1e-8, 1.0]}, cv=2).fit(X, Y)
    assert search.best_params_ == {"sparseregressor__vartheta": 1.0}
    assert search.best_score_ > 0.4
