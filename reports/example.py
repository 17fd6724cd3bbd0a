"""The suite behind example.html."""

from scipy import stats

from rvaudit import Suite
from rvaudit.samplers import Exponential, Rejection

suite = Suite("example", n=2**20)
suite.add("hump by rejection", Rejection(stats.beta(2, 2), stats.uniform(), M=1.2))
suite.add(
    "exponential",
    Exponential(),
    expect={"pcg64": "pass", "randu": None, "grid(bits=12)": "fail", "dithered(bits=12)": "pass"},
)
