"""What every route shares: parsing, dispatch, errors, access, logs, metrics and docs."""
