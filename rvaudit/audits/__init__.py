"""The kinds of audit, one a file. Each is a `Subject` and an `Examiner`."""
