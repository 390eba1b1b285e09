"""The default estimator along the rank: for results without spend, and for m0 and m1."""
