"""What to compute: the parameter and metric tables, SF mixes, regions, specs, the chunk plan."""
