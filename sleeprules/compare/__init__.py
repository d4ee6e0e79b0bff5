"""Hypnograms against each other: alignment, agreement, blame and sleep statistics."""
