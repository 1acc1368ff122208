#!/bin/sh
# Members as a job array, without Prefect or dask. When it has ended, `tatra products` publishes them.
#
#   sbatch --wait --array=0-16 --ntasks=128 --mem-per-cpu=1G members.sbatch tatra.toml --cycle 2011-12-15T00
#
# Tatra is on PATH. Each member has a rank for each task.
#SBATCH --job-name=tatra-member
#SBATCH --ntasks=1
#SBATCH --time=04:00:00
exec tatra member "$@" --member "$SLURM_ARRAY_TASK_ID" --set "compute.ranks=$SLURM_NTASKS"
