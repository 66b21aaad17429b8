"""Running a grid: in memory, or through dask into a cube."""
