#!/bin/sh
# A sweep as a job array, with no scheduler: sbatch examples/slurm/array.sh SPEC STORE
# Submitting it again resumes. STORE must be on a file system that every node sees, or a URL.
#SBATCH --job-name=loracube
#SBATCH --array=1-8
#SBATCH --cpus-per-task=1
#SBATCH --mem-per-cpu=1G
#SBATCH --time=01:00:00
#SBATCH --requeue

# exec, so that SLURM's SIGTERM reaches loracube itself.
exec loracube sweep "$1" "$2" --threads "$SLURM_CPUS_PER_TASK" \
    --part "$SLURM_ARRAY_TASK_ID/$SLURM_ARRAY_TASK_MAX"
