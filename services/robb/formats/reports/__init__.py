"""What ROBB writes for people: tables, figures, pages, traces and test results."""
