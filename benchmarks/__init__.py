"""Studies of speed, memory and statistical quality. Run each as `python -m benchmarks.NAME`."""
