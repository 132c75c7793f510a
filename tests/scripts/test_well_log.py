import json

import numpy as np
import pytest
from scipy.ndimage import median_filter

from scripts import well_log


def test_f1_uses_each_change_once_and_averages_recall_over_the_annotators():
    # With the start, 3 of the 4 changes match a mark; the annotators have 2 of 3 and 2 of 2 found.
    f1, precision, recall = well_log.f1_score([12, 55, 90], [[10, 14], [50]])
    assert (precision, recall) == pytest.approx((3 / 4, 5 / 6))
    assert f1 == pytest.approx(15 / 19)
    assert well_log.f1_score([56], [[50]])[0] == 0.5


def test_l1_penalties_keep_the_steps_of_the_well_log_and_ignore_its_spikes(real_data):
    values = np.loadtxt(real_data("well_log.txt"))[:: well_log.EVERY]
    marks = list(json.loads(real_data("tcpd_annotations.json").read_text())["well_log"].values())
    steps, levels = well_log.robust_steps(values)
    gaussian = well_log.gaussian_steps(values)
    assert well_log.f1_score(steps, marks)[0] > 0.8 > well_log.f1_score(gaussian, marks)[0]
    for spike in (202, 238, 462, 659):
        usual = median_filter(values, 21)[spike]
        assert usual - values[spike] > 15_000
        assert abs(levels[spike] - usual) < 5_000
        assert min(abs(np.array(steps) - spike)) > 5 > min(abs(np.array(gaussian) - spike))
