"""What a flow runs on: the Prefect server, the dask cluster and SLURM."""
