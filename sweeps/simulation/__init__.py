"""The parts of `simulate`: its options, its networks, their runs, and the intervals."""
