"""Speed and memory, as ratios to a peer in one run. Each `bench_*.py` has `run(bench)`, which yields comparisons."""
