"""What each LCG and grid does to a power law, Box-Muller, rejection and a reliability model."""

from scipy import stats

from rvaudit import Suite
from rvaudit.estimators import BridgeReliability
from rvaudit.samplers import BoxMuller, Normal, PowerLaw, Rejection

suite = Suite("generators")

SOUND = ["pcg64", "pcg64dxsm", "philox", "sfc64", "mt19937"]
LCGS = ["randu", "minstd", "minstd48271", "ansi-c", "ranqd1", "msvc", "drand48", "java"]
GRIDS = ["grid(bits=8)", "grid(bits=16)", "grid(bits=24)", "dithered(bits=8, dither_bits=8)"]
# Whether a weak source harms a given sampler is what this suite is here to show.
OPEN = {"pcg64": "pass"} | dict.fromkeys(LCGS + GRIDS) | {"dithered(bits=8)": "pass"}

alone = (
    dict.fromkeys(SOUND, "pass")
    | dict.fromkeys(LCGS + GRIDS, "fail")
    | {"dithered(bits=8)": "pass"}
)
suite.add_generator("the generator itself", list(alone), expect=alone)
suite.add("power law", PowerLaw(2.5, 1, 1000), expect=OPEN, n=2**21)
suite.add("Box-Muller", BoxMuller(), expect=OPEN, n=2**20)
suite.add("rejection", Rejection(stats.beta(2, 2), stats.uniform(), 1.5), expect=OPEN, n=2**20)
suite.add_estimator("bridge network", BridgeReliability(0.1), expect=OPEN, seeds=256, n=2**13)

BITS = (6, 10, 14, 18, 22)
reach = {f"grid(bits={bits})": "fail" for bits in BITS} | {
    f"dithered(bits={bits})": "pass" for bits in BITS
}
suite.add("normal's tail on grids", Normal(), expect=reach, n=2**20)
