"""The path that release 0.2.0 showed for this class."""

from .exposures.table import ExposureTable

__all__ = ["ExposureTable"]
