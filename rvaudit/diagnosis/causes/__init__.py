"""The causes, one a file. Listing a class here puts it in every diagnosis."""

from rvaudit.diagnosis.causes.atom import Atom
from rvaudit.diagnosis.causes.constant import Constant
from rvaudit.diagnosis.causes.dependence import Dependence, UnlikeChance
from rvaudit.diagnosis.causes.grid import Grid, RoundedProbabilities
from rvaudit.diagnosis.causes.invalid_values import NotFinite, OutsideSupport
from rvaudit.diagnosis.causes.location import RangeOffByOne, Shift, WholeShift
from rvaudit.diagnosis.causes.location_and_scale import LocationAndScale
from rvaudit.diagnosis.causes.modulo_bias import Remainder, UnevenMapping
from rvaudit.diagnosis.causes.parameter import Parameter, SwappedParameters
from rvaudit.diagnosis.causes.place import Place
from rvaudit.diagnosis.causes.scale import Scale
from rvaudit.diagnosis.causes.seeding import OwnSeed
from rvaudit.diagnosis.causes.sign import Sign
from rvaudit.diagnosis.causes.tail_cut import TailCut
from rvaudit.diagnosis.hypothesis import Hypothesis

#: Grouped by aspect. Within one, the first that holds is named, so those with nothing to fit lead.
HYPOTHESES: tuple[type[Hypothesis], ...] = (
    NotFinite,
    Constant,
    OwnSeed,
    Grid,
    Dependence,
    Place,
    UnlikeChance,
    RangeOffByOne,
    Remainder,
    WholeShift,
    Sign,
    SwappedParameters,
    Shift,
    Scale,
    Parameter,
    TailCut,
    LocationAndScale,
    RoundedProbabilities,
    OutsideSupport,
    Atom,
    UnevenMapping,
)
