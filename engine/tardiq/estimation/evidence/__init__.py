"""From what a desk recorded to wait readings, and to what is known of the desk."""
