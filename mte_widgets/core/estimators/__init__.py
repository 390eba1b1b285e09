"""From a test's results to a fit, by the default method or by one of the paper's."""
