import subprocess
import sys

from cecsp.search import warm_up

SCRIPT = """
import sys, cecsp
from cecsp.instances.generator import generate
print(cecsp.solve(generate("planted", 20, 1)).status, "numba.np.linalg" in sys.modules)

import numba, numpy
print(numba.njit(lambda size: numpy.ones(size).sum())(3), "numba.np.linalg" in sys.modules)
"""


def test_cached_kernels_load_without_the_compiler_and_leave_it_working():
    warm_up()
    output = subprocess.check_output([sys.executable, "-c", SCRIPT], text=True)
    assert output == "feasible False\n3.0 True\n"
