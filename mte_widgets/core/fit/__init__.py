"""What an estimator returns: the curves with their uncertainty."""
