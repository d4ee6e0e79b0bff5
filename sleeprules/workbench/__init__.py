"""The local page of `sleeprules edit`."""
