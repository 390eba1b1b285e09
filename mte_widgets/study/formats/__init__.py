"""A saved study's file, in every format that has been released."""
