"""The widgets for a classroom, which show no Study."""
