#!/usr/bin/env bash
# Runs the job files of slurm/ at small sizes under a real one-node Slurm, in about two minutes.
# It needs root, and the packages slurm-wlm, munge and iproute2. ALFVEN names the program.
#
# Slurm lives in namespaces of its own: its network has only loopback, and its processes end with
# this script however that ends.
set -euo pipefail
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)

fail() {
    echo "FAIL  $*" >&2
    exit 1
}

if [ "${1:-}" != --inside ]; then
    [ "$(id -u)" -eq 0 ] || fail "Slurm's daemons and their namespaces need root"
    for tool in munged slurmctld slurmd sbatch ip unshare; do
        command -v "$tool" >/dev/null || fail "there is no $tool: install slurm-wlm, munge and iproute2"
    done
    ALFVEN=$(command -v "${ALFVEN:-$root/target/release/alfven}") || fail "run 'cargo build --release', or set ALFVEN"
    ALFVEN=$(realpath "$ALFVEN")
    work=$(mktemp -d)
    # Only these variables go in, so that no setting of a real cluster does.
    env -i PATH="$PATH" HOME="$HOME" LD_LIBRARY_PATH="${LD_LIBRARY_PATH:-}" ALFVEN="$ALFVEN" \
        nice unshare --net --uts --pid --mount-proc --kill-child "$root/scripts/test-slurm.sh" --inside "$work" ||
        fail "the logs are in $work"
    rm -rf "$work"
    exit
fi
[ $$ -eq 1 ] || fail "--inside is for this script's own use"

readonly steps=150
small=(--set 'mesh.cells=[4,4,4]' --set "time.end=${steps}e-2" --set output.every=50)

# await SECONDS WHAT COMMAND...: waits until the command succeeds.
await() {
    local deadline=$((SECONDS + $1)) what=$2
    shift 2
    until "$@" 2>/dev/null; do
        [ "$SECONDS" -lt "$deadline" ] || fail "waited in vain for $what"
        sleep 0.2
    done
}

start_slurm() {
    hostname localhost
    ip link set lo up
    # Slurm resolves no name on a host whose only address is 127.0.0.1.
    ip address add 127.0.0.2/8 dev lo
    mkdir state spool
    (umask 077 && head -c 128 /dev/urandom >munge.key)
    export SLURM_CONF=$PWD/slurm.conf
    cat >"$SLURM_CONF" <<CONF
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
AuthInfo=socket=$PWD/munge.socket,cred_expire=5
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
StateSaveLocation=$PWD/state
SlurmdSpoolDir=$PWD/spool
SlurmctldPidFile=$PWD/slurmctld.pid
SlurmdPidFile=$PWD/slurmd.pid
MailProg=/bin/true
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=sched_interval=1,batch_sched_delay=0
SlurmdParameters=config_overrides
NodeName=localhost NodeAddr=127.0.0.1 CPUs=3
PartitionName=test Nodes=localhost State=UP
CONF
    munged --foreground --force --socket="$PWD/munge.socket" --key-file="$PWD/munge.key" \
        --pid-file="$PWD/munge.pid" --seed-file="$PWD/munge.seed" &>munged.log &
    await 10 munged test -S munge.socket
    slurmctld -D &>slurmctld.log &
    slurmd -D &>slurmd.log &
    await 30 "the node" node_is_idle

    export ALFVEN_PARTITION=test ALFVEN_ACCOUNT='' ALFVEN_QOS=''
    export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 OMPI_MCA_mpi_yield_when_idle=1
    export OMPI_MCA_oob_tcp_if_include=127.0.0.0/8 OMPI_MCA_btl=^tcp
}

node_is_idle() { [ "$(sinfo --noheader --format=%T)" = idle ]; }
submit() { "$root/slurm/submit.sh" --parsable "$@"; }
job_has() { [[ " $(scontrol --oneliner show job "$1") " == *" $2 "* ]]; }
has_ended() { [ -z "$(squeue --noheader --jobs "$1")" ]; }
has_stepped() { [ "$(wc -l <"$1/diagnostics.csv")" -gt 3 ]; }

# expect_end JOB STATE REQUEUES
expect_end() {
    await 120 "the end of job $1" has_ended "$1"
    job_has "$1" "JobState=$2" || fail "job $1 is not $2"
    job_has "$1" "Restarts=$3" || fail "job $1 was not requeued $3 times"
}

# expect_resumed JOB FOLDER REASON
expect_resumed() {
    expect_end "$1" COMPLETED 1
    grep -q "Stopped by $3" "cavity-$1.log" || fail "job $1 was not stopped by $3"
    grep -q "restart .*from step [1-9]" "cavity-$1.log" || fail "job $1 did not go on from a checkpoint"
    [ "$(tail -n +2 "$2/diagnostics.csv" | cut -d, -f1)" = "$(seq 0 $steps)" ] || fail "$2 lacks or repeats a step"
}

test_signal() {
    local launcher=$1 folder="it's \"${1%% *}\" \$HOME; *" job
    job=$(ALFVEN_LAUNCHER=$launcher submit --ntasks=2 "$root/slurm/cavity.sbatch" --output "$folder" "${small[@]}")
    await 60 "the steps of job $job" has_stepped "$folder"
    scancel --batch --signal=USR1 "$job"
    expect_resumed "$job" "$folder" SIGUSR1
    echo "ok    under $launcher, USR1 reaches the ranks; the job requeues and finishes"
}

test_cancel() {
    local job
    job=$(submit --ntasks=1 "$root/slurm/cavity.sbatch" --output cancelled "${small[@]}")
    await 60 "the steps of job $job" has_stepped cancelled
    scancel "$job"
    expect_end "$job" CANCELLED 0
    grep -q '"status": "stopped"' cancelled/summary.json || fail "the cancelled job left no checkpoint"
    echo "ok    a cancelled job writes a checkpoint and stays cancelled"
}

# Slurm's shortest limit is a minute. The rank sleeps through most of it, so that the limit falls within
# the run on a machine of any speed.
test_limit() {
    local job end
    job=$(submit --ntasks=1 --time=1 "$root/slurm/cavity.sbatch" --output limited "${small[@]}")
    await 60 "the steps of job $job" has_stepped limited
    scancel --signal=STOP "$job"
    end=$(SLURM_TIME_FORMAT=%s squeue --noheader --format=%e --jobs "$job")
    sleep $((end - 5 - $(date +%s)))
    scancel --signal=CONT "$job"
    expect_resumed "$job" limited "the wall-time limit"
    echo "ok    a job meets its time limit, requeues and finishes with every step once"
}

# The last task of an array has the array's own number.
test_array() {
    local job
    cat >array.sbatch <<'JOB'
#!/usr/bin/env bash
#SBATCH --ntasks=64 --requeue --open-mode=append --output=cavity-%A_%a.log
source "$ALFVEN_ROOT/slurm/job.sh"
run_until_done cavity --output "array-$SLURM_ARRAY_TASK_ID" "$@"
JOB
    job=$(submit --array=1-2 --nodes=1 --ntasks-per-node=1 array.sbatch "${small[@]}")
    await 60 "the steps of job ${job}_2" has_stepped array-2
    scancel --batch --signal=USR1 "${job}_2"
    expect_resumed "${job}_2" array-2 SIGUSR1
    expect_end "${job}_1" COMPLETED 0
    echo "ok    a task of an array requeues itself alone, and has the ranks of its nodes"
}

test_sweep() {
    local job
    job=$(submit --ntasks=2 "$root/slurm/$1.sbatch" --cells 4,4,4 --steps 3)
    expect_end "$job" COMPLETED 0
    [ "$(cut -d, -f1 "results/$1-$job/scaling.csv" | xargs)" = "ranks 1 2" ] || fail "the $1 sweep has no table"
    echo "ok    the $1 sweep gives its table"
}

cd "$2"
start_slurm
test_limit &
limit=$!
test_signal "srun --mpi=pmix"
test_signal mpirun
test_cancel
wait "$limit"
test_array
test_sweep strong
test_sweep weak
scontrol shutdown
