"""From a fit to a budget, a verdict on today's, and the words for both."""
