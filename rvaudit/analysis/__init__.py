"""Finds faults by looking at functions, without sampling."""

from rvaudit.analysis.distortion import Distortion, grid_inversion
from rvaudit.analysis.edges import EdgeReport, Hazard, probe_edges
from rvaudit.analysis.envelope import EnvelopeReport, check_envelope
from rvaudit.analysis.quantile import QuantileReport, check_quantile
from rvaudit.analysis.ratio_box import BoxReport, check_ratio_box
from rvaudit.analysis.tails import probe_tails

__all__ = [
    "BoxReport",
    "Distortion",
    "EdgeReport",
    "EnvelopeReport",
    "Hazard",
    "QuantileReport",
    "check_envelope",
    "check_quantile",
    "check_ratio_box",
    "grid_inversion",
    "probe_edges",
    "probe_tails",
]
