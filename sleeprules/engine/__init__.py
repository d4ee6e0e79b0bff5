"""From a feature table to stages and reasons. Nothing here sees signals or files."""
