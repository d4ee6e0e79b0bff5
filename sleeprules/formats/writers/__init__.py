"""One output format a file, each with `write(hypnogram, path) -> warnings`."""
