"""The default estimator along spend: from each cell's effect to a curve."""
