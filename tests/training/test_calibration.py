import numpy as np

from ifml.evaluation.labels import Solver, label
from ifml.inference.loading import read_weights
from ifml.simulation.subjects import virtual_cohort
from ifml.storage.cohort import join_cohorts
from ifml.training.calibration import calibrate
from ifml.training.data.fresh_cycles import FreshCycles


def test_near_ties_do_not_move_the_threshold():
    cycles = label(join_cohorts(virtual_cohort(200, seed=3)), Solver())
    tied = cycles.fit.status == "ambiguous"
    unique, ties = np.flatnonzero(~tied), np.flatnonzero(tied)
    assert len(ties) > 5
    fresh = FreshCycles(cycles, Solver(), virtual_share=0, seed=0, threads=1)

    def threshold(rows):
        return calibrate(read_weights(None), fresh, fresh, cycles[rows], 1024, seed=0).classifier[-1].bias

    np.testing.assert_array_equal(threshold(np.r_[unique, np.tile(ties, 100)]), threshold(unique))
