"""A package, since a dependency installs one named `tests` that would otherwise hide this."""
