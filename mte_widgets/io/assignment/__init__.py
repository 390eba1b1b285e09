"""What a table of counts or a log was a test of. Both readers end here, before any fit."""
