# shellcheck shell=bash
# All that differs between clusters. Edit the defaults here; a variable of the same name in the
# environment prevails, and so does an sbatch option given to submit.sh.

# Empty leaves the choice to SLURM.
: "${ALFVEN_ACCOUNT:=}"
: "${ALFVEN_PARTITION:=}"
: "${ALFVEN_QOS:=}"
# More options for sbatch, such as "--constraint=genoa --mem-per-cpu=2G".
: "${ALFVEN_SBATCH_OPTIONS:=}"

# The modules that the program was built with, such as "gcc openmpi hdf5 petsc".
: "${ALFVEN_MODULES:=}"

# srun or mpirun, with its options but no rank count. `srun --mpi=list` shows what the site offers.
: "${ALFVEN_LAUNCHER:=srun --mpi=pmix}"

# The program, and a Python 3.10 or later for the sweeps (with matplotlib for their plots).
: "${ALFVEN:=$ALFVEN_ROOT/target/release/alfven}"
: "${ALFVEN_PYTHON:=python3}"

# A job gives up after requeuing itself so many times.
: "${ALFVEN_MAX_REQUEUES:=100}"
