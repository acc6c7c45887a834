"""Many solves of one model: sweeps and variance shares."""
