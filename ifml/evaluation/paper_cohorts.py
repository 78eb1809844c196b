"""Simulated stand-ins for Alavi's cohorts: as many carotid cycles, within the paper's ranges."""

from itertools import compress
from pathlib import Path

import pandas as pd

from ifml.core.cycles import Cycles
from ifml.core.fit import OUTPUTS
from ifml.core.prepare import prepare
from ifml.evaluation.agreement import PAPER_TABLE_2, PAPER_TABLE_3
from ifml.simulation.subjects import virtual_cohort
from ifml.solvers.solve import solve
from ifml.storage.cohort import Cohort, join_cohorts, write_cohort

DESIGN_CYCLES, BLIND_CYCLES = 6000, 3009  # the paper's sections 2.5 and 2.7
_DESIGN_SEED, _BLIND_SEED = 1_000_003, 1_000_004  # not those of the default cohorts, so the subjects differ
_MOST_SUBJECTS = 1_000_000  # they are drawn in pieces, and only until enough lie within the ranges


def write_paper_cohorts(folder: Path) -> tuple[Path, Path]:
    """The design cycles may lie within either table's ranges, and the blind ones within Table 3's."""
    design, blind = (folder / f"simulated-carotids-{use}.parquet" for use in ("design", "blind"))
    write_cohort(carotids_within([PAPER_TABLE_2, PAPER_TABLE_3], DESIGN_CYCLES, _DESIGN_SEED), design)
    write_cohort(carotids_within([PAPER_TABLE_3], BLIND_CYCLES, _BLIND_SEED), blind)
    return design, blind


def carotids_within(tables: list[pd.DataFrame], count: int, seed: int) -> Cohort:
    """One cycle per virtual subject, kept if all five outputs of its exact fit lie within the ranges."""
    ranges = pd.concat(tables).groupby(level=0, sort=False).agg({"min": "min", "max": "max"})
    pieces = []
    for piece in virtual_cohort(_MOST_SUBJECTS, seed, sites=("carotid",)):
        fit = solve(prepare(piece.cycles), piece.notch).to_frame()[list(OUTPUTS)]
        inside = (fit.ge(ranges["min"]) & fit.le(ranges["max"])).all(axis=1)
        kept = (inside & (inside.cumsum() <= count)).to_numpy()
        cycles = compress((piece.cycles[row] for row in range(len(piece))), kept)
        pieces.append(Cohort(piece.table[kept], Cycles.from_list(cycles)))
        count -= kept.sum()
        if not count:
            break
    return join_cohorts(pieces)
