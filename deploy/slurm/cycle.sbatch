#!/bin/sh
# A whole cycle inside one node's allocation, with no scheduler to keep running:
#
#   sbatch --cpus-per-task=32 --mem=64G cycle.sbatch tatra.toml --cycle 2011-12-15T00
#
# Tatra is on PATH. If the time runs out, the same command goes on from the checkpoints.
#SBATCH --job-name=tatra-cycle
#SBATCH --ntasks=1
#SBATCH --time=04:00:00
#SBATCH --signal=B:TERM@120
exec tatra run "$@"
