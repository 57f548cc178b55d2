"""The Tardiq service: HTTP, file reading, storage, jobs, pages, client and command line."""

__version__ = "0.1.0"
