# shellcheck shell=bash
# What the job files share: the site's environment, and a run that requeues its job.

# shellcheck source=slurm/site.sh
source "$ALFVEN_ROOT/slurm/site.sh"

if [ -n "$ALFVEN_MODULES" ]; then
    read -ra modules <<<"$ALFVEN_MODULES"
    # Module systems read unset variables.
    set +u
    # shellcheck source=/dev/null
    command -v module >/dev/null || source /etc/profile
    module load "${modules[@]}"
    set -u
fi

export ALFVEN MPIEXEC=$ALFVEN_LAUNCHER
# A rank has one core, so the libraries must not start threads.
export OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1

# Runs `alfven COMMAND --restart ARGUMENT...` on all the job's tasks, and requeues the job if that stops early.
until_done() {
    local -r stopped=75
    local launcher child='' cancelled='' status
    read -ra launcher <<<"$ALFVEN_LAUNCHER"

    # Both launchers pass USR1 on to the ranks, whereas TERM makes them kill the ranks. TERM comes from
    # scancel, which must be final, or from preemption, after which SLURM itself requeues.
    trap 'kill -USR1 "$child" 2>/dev/null || true' USR1
    trap 'cancelled=yes; kill -USR1 "$child" 2>/dev/null || true' TERM
    # After TERM, Open MPI would allow its ranks one second for their checkpoint.
    export OMPI_MCA_odls_base_sigkill_timeout=${OMPI_MCA_odls_base_sigkill_timeout:-30}

    "${launcher[@]}" -n "$SLURM_NTASKS" "$ALFVEN" "$1" --restart "${@:2}" &
    child=$!
    # A trap ends `wait` early.
    while kill -0 "$child" 2>/dev/null; do wait "$child" || true; done
    wait "$child" && status=0 || status=$?

    if [ "$status" -ne "$stopped" ] || [ -n "$cancelled" ]; then
        return "$status"
    fi
    if [ "${SLURM_RESTART_COUNT:-0}" -ge "$ALFVEN_MAX_REQUEUES" ]; then
        echo "The job has been requeued $ALFVEN_MAX_REQUEUES times (ALFVEN_MAX_REQUEUES). Submit it again to go on." >&2
        return "$stopped"
    fi
    # One task of an array has the whole array's number as its SLURM_JOB_ID.
    local job=$SLURM_JOB_ID
    [ -z "${SLURM_ARRAY_TASK_ID:-}" ] || job=${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID
    echo "Requeuing job $job"
    scontrol requeue "$job"
}

run_until_done() { until_done run "$@"; }
