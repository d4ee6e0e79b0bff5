from report.laboratory import browser, lab, marked_up, page  # noqa: F401
