"""HTML pages, rendered on the server. `report` loads no web framework, so commands can use it."""
