"""Named queues: their settings, their uploads and their current estimate."""
