"""One hypnogram format a file.

A module here has `ORDER`, `recognises(source) -> bool` and `read(source) -> Scoring`. The lowest
`ORDER` is asked first: binary formats from 10, XML and JSON from 30, text with a signature at 50,
and tables last.
"""
