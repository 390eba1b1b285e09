"""The effect of each successive exposure, from a table of people by the ads that they saw."""

from .fit import ExposureDecision, ExposureFit

__all__ = ["ExposureDecision", "ExposureFit"]
