"""A folder of configurations, shortened on a Dask cluster."""
