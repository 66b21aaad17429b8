"""Mathematics on plain arrays: the models, their solver, airtime and the simulator."""
