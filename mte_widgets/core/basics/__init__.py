"""Small things that every floor above may use: arrays, segments' names, currencies and dates."""
