#!/bin/bash
# Submits a study to Slurm as a job array, and its merge as a dependent job.
#
#   cluster/submit.sh SHARDS OUT -scenario x.yaml [more flags]
#
# OUT is a folder for this study alone, which every node can reach. Prints the
# id of the merge job. Settings, from the environment:
#
#   TREVERSE   the program (default: treverse, on PATH)
#   CPUS       cores for each shard (default: 1)
#   ONLY       the shards to run again, as in 2,7 (default: all)
#   SBATCH_*   Slurm's own, such as SBATCH_PARTITION and SBATCH_TIMELIMIT
set -euo pipefail

if [[ $# -lt 4 || ! $1 =~ ^[1-9][0-9]*$ ]]; then
	echo "usage: $0 SHARDS OUT -scenario x.yaml [more flags]" >&2
	exit 2
fi
shards=$1 out=$2
shift 2
program=$(command -v "${TREVERSE:-treverse}") || {
	echo "cannot find ${TREVERSE:-treverse}; run make install, or set TREVERSE" >&2
	exit 2
}
"$program" "$@" -check >/dev/null # a typo should not wait in the queue
mkdir -p -- "$out/logs"
logs=${out//%/%%}/logs # Slurm expands % in the name of a log

# The jobs get names and flags as arguments, never as script text. The number of
# shards is one of them, as Slurm's own count shrinks when only some are run.
array=$(sbatch --parsable --job-name=treverse --array="${ONLY:-1-$shards}" --cpus-per-task="${CPUS:-1}" \
	--output="$logs/shard-%a.log" /dev/stdin "$program" "$shards" "$out" "$@" <<'JOB'
#!/bin/bash
program=$1 shards=$2 out=$3
shift 3
exec "$program" "$@" -out "$out" -jobs "${SLURM_CPUS_PER_TASK:-1}" -shard "$SLURM_ARRAY_TASK_ID/$shards"
JOB
)

# afterany, so that if a shard fails the merge names it, and does not wait for ever.
sbatch --parsable --job-name=treverse-merge --dependency="afterany:${array%%;*}" \
	--output="$logs/merge.log" /dev/stdin "$program" "$out" <<'JOB'
#!/bin/bash
exec "$1" merge "$2"
JOB
