"""What a change of staffing, hours or demand does to waits."""
