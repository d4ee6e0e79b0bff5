"""From a recording to events and a feature table."""
