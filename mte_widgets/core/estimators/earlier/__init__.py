"""Earlier tests of the same campaign, as further observations of the newest test's curve.

The curve drifts from one test to the next, and now and then it changes outright.
"""
