"""What the method keeps.

Starting and rescued filaments lie in a stack of layers in s, each a row over η. Nuclei lie in
cohorts, each one η with the spread of ψ in s. Uncapped filaments lie in the row v, whose node j
has the length j·h − shift.

A `LAYER` runs from s = `bottom` to `top`, as if laid down evenly in time while R changed linearly
from `lean` to 2 − `lean` times its mean: where R was near 0, filaments crowd. Its shape over η is
rows[start:stop], from `first_eta` on.

A `COHORT` holds nuclei born in `steps` steps, while S lay evenly within `span` around `birth`.
`floor` is the lowest S since then: `count` of the `born` outlived it, and had `caps` of cap between
them there. In the last step `gone` lost their caps, at the fraction `when` of it.
"""

from typing import NamedTuple

import numpy as np

from ..base import record, state_type

FLOATS = "S G n_uncapped shift top_eta swap_rate stop longest_dt"
INTEGERS = "layers cohorts first last row_saved work sown reached"
STATE = state_type(FLOATS, INTEGERS)
LAYER = record("bottom top lean count eta first_eta row_sum", "start stop")
COHORT = record("born eta birth span floor count caps oldest_eta gone when", "steps")
SLACK = 256  # nodes of v that may pass length 0 before the row is moved back


class Stock(NamedTuple):
    """All the filaments."""

    layers: np.ndarray  # of `LAYER`, in use up to `state.layers`
    rows: np.ndarray  # the layers' rows, end to end
    cohorts: np.ndarray  # of `COHORT`, in use up to `state.cohorts`
    v: np.ndarray  # in use from the node `state.first` to `state.last`
    psi: np.ndarray  # at even lengths: the share of nuclei that are longer, and its two integrals


class Scales(NamedTuple):
    """The units in which the steps and the spacing of a level are measured."""

    time: float = 1.0  # min
    length: float = 1.0  # µm, of filaments
    cap: float = 1.0  # µm, of their caps
    amount: float = 1.0  # µM


class Resolution(NamedTuple):
    h: float  # spacing of the rows
    widest_span: float  # of the caps in a cohort
    pace: float  # the step is pace / √((|p″| + |q″|) / amount + 1 / time²)
    time: float
    amount: float
    substeps: float  # at least, from one output to the next
    shortest: float  # the length at which ψ's table begins
    interval: float  # between the lengths of that table
    per_length: float  # 1 / interval
    mean: float  # of ψ


class Loss(NamedTuple):
    """Of the filaments that lost their caps in a step."""

    filaments: float  # their count
    to_q: float  # the tubulin that they released by shortening in the rest of the step
    to_p: float  # what they were given for growth, and did not live to use
