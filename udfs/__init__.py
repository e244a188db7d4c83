"""Pure numerics: arrays in, numbers out. `registry` exposes them to SQL."""
