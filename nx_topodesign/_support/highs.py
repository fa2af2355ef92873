"""This module calls HiGHS, the solver of linear and integer programs that comes with scipy.

Each call minimizes cost·x subject to Ax ≥ b and 0 ≤ x ≤ 1. The tolerances of HiGHS are absolute, so
the costs are scaled here, and the caller sees every result in its own units.
"""

import ctypes
import math
import os
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.optimize import Bounds, LinearConstraint, OptimizeResult, linprog, milp

from .arrays import Floats, with_int32

# The largest cost is scaled to about 2**20, where the solver's tolerance of 1e-6 is 1e-12 of it.
_SCALED_EXPONENT = 20
RESOLUTION = 1e-11  # the fraction of the largest cost or sum that the solver may fail to notice
_STANDARD_OUTPUT = 1
_output_lock = threading.Lock()


class ProgramSolution(NamedTuple):
    """This tuple holds what the solver found. `x` is None if it found no solution."""

    x: Floats | None
    lower_bound: float  # a bound on the cost of any solution, which is infinite if none exists
    duals: Floats | None = None  # the dual value of each row, for a linear program


def solve_linear_program(cost: Floats, A: sp.csr_array, b: Floats) -> ProgramSolution:
    """Solve for fractional x. The bound is recomputed from the duals, so it holds for any duals."""
    unit = _choose_cost_unit(cost)
    result = linprog(cost / unit, with_int32(sp.csc_array(-A)), -b, bounds=(0, 1))
    if not result.success:
        return _interpret_failure(result)
    duals = unit * np.maximum(-result.ineqlin.marginals, 0)
    bound = math.fsum([*(duals * b), *np.minimum(cost - duals @ A, 0)])
    return ProgramSolution(result.x, bound, duals)


def solve_integer_program(
    cost: Floats, A: sp.csr_array, b: Floats, gap: float, node_limit: int
) -> ProgramSolution:
    """Solve for x of zeros and ones, until the relative `gap` or the `node_limit` is reached."""
    unit = _choose_cost_unit(cost)
    with _hide_solver_output():
        result = milp(
            cost / unit,
            constraints=LinearConstraint(with_int32(sp.csc_array(A)), b, np.inf),
            integrality=np.ones(len(cost)),
            bounds=Bounds(0, 1),
            options={"node_limit": node_limit, "mip_rel_gap": gap},
        )
    if result.x is None:
        return _interpret_failure(result)
    x = np.round(result.x)
    if (A @ x < b).any():  # the solver met a row only to within its tolerance
        return ProgramSolution(None, -math.inf)
    bound = result.mip_dual_bound
    return ProgramSolution(x, -math.inf if bound is None else unit * bound)


def _choose_cost_unit(cost: Floats) -> float:
    """Return a power of two to divide the costs by, which changes none of their digits."""
    return math.ldexp(1.0, max(math.frexp(cost.max(initial=0))[1] - _SCALED_EXPONENT, -1022))


def _interpret_failure(result: OptimizeResult) -> ProgramSolution:
    """Return no solution, with a lower bound of inf if the program is proven infeasible."""
    # scipy gives an error in the model the same status as an infeasible problem.
    is_infeasible = result.status == 2 and "infeasible" in result.message.lower()
    return ProgramSolution(None, math.inf if is_infeasible else -math.inf)


@contextmanager
def _hide_solver_output() -> Iterator[None]:
    """Drop the debugging lines that HiGHS prints, which no option turns off.

    They go straight to the process's standard output, where they would corrupt the command's table.
    Whatever other threads print in the meantime is passed on afterwards.
    """
    with _output_lock, tempfile.TemporaryFile() as captured:
        try:
            original = os.dup(_STANDARD_OUTPUT)
        except OSError:  # the process has no standard output
            yield
            return
        os.dup2(captured.fileno(), _STANDARD_OUTPUT)
        try:
            yield
        finally:
            ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None).fflush(None)
            os.dup2(original, _STANDARD_OUTPUT)
            captured.seek(0)
            with open(original, "wb") as output:
                output.writelines(line for line in captured if not line.startswith(b"Highs"))
