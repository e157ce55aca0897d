#!/bin/bash
# Starts a one-node Slurm in a network namespace of its own, and checks that a
# sweep gives the same report.json whole, as three shards through Slurm, and
# killed half-way then resumed. Needs root, and Debian's slurmctld, slurmd,
# slurm-client, munge and iproute2.
set -euo pipefail

if [[ ${1:-} != --inside ]]; then
	for tool in slurmctld slurmd sbatch munged ip unshare; do
		command -v "$tool" >/dev/null || {
			echo "needs $tool: apt-get install slurmctld slurmd slurm-client munge iproute2" >&2
			exit 1
		}
	done
	work=$(mktemp -d)
	trap 'rm -rf "$work"' EXIT
	chmod 755 "$work" # munged wants its socket reachable
	cd "$(dirname "$0")/.."
	go build -o "$work/treverse" ./sim
	unshare --net --uts "$PWD/cluster/test.sh" --inside "$work"
	exit
fi

submit=$(dirname "$0")/submit.sh
cd "$2"
finish() {
	status=$?
	[[ $status == 0 ]] || tail -n 20 ./*.log ./*/logs/*.log >&2 || true
	jobs -p | xargs -r kill 2>/dev/null || true
	wait
	exit "$status"
}
trap finish EXIT

# await runs a command until it succeeds, for up to two minutes.
await() {
	for _ in $(seq 1200); do
		"$@" && return
		sleep 0.1
	done
	echo "timed out waiting for: $*" >&2
	return 1
}

hostname localhost
ip link set lo up
ip address add 127.0.0.2/8 dev lo # name look-ups fail with one address only
(umask 077 && head -c 1024 /dev/urandom >munge.key)
munged --foreground --force --key-file="$PWD/munge.key" --socket="$PWD/munge.socket" \
	--pid-file="$PWD/munge.pid" --seed-file="$PWD/munge.seed" >munge.log 2>&1 &
mkdir state spool
export SLURM_CONF=$PWD/slurm.conf
cat >slurm.conf <<CONF
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
AuthInfo=socket=$PWD/munge.socket
StateSaveLocation=$PWD/state
SlurmdSpoolDir=$PWD/spool
SlurmctldPidFile=$PWD/slurmctld.pid
SlurmdPidFile=$PWD/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
NodeName=localhost NodeAddr=127.0.0.1 CPUs=2
PartitionName=all Nodes=localhost Default=YES
CONF
await test -S munge.socket
slurmctld -D >slurmctld.log 2>&1 &
slurmd -D -N localhost >slurmd.log 2>&1 &
idle() { [[ $(sinfo --noheader --format=%t 2>/dev/null) == idle ]]; }
await idle

# shellcheck disable=SC2016 # the name must reach the report unexpanded
study=(-scenario strategies -set replications=2 -set fleets.0.count=300 -set 'name="$(touch injected); a b"' -quiet)
./treverse "${study[@]}" -out whole >/dev/null

TREVERSE=$PWD/treverse "$submit" 3 'slurm 100%' "${study[@]}" >/dev/null
drained() { [[ -z $(squeue --noheader) ]]; }
await drained
cmp whole/*/report.json 'slurm 100%'/*/report.json
test -s 'slurm 100%/logs/merge.log' -a ! -e injected
echo "ok: three shards through Slurm give the same report.json"

./treverse "${study[@]}" -out killed -jobs 1 >/dev/null &
victim=$!
halfway() { compgen -G 'killed/*/runs/00005-00001.json' >/dev/null; }
await halfway
kill -KILL "$victim"
wait "$victim" 2>/dev/null || true
if compgen -G 'killed/*/report.json' >/dev/null; then
	echo "the run finished before it was killed" >&2
	exit 1
fi
./treverse "${study[@]}" -quiet=false -out killed 2>resumed.log >/dev/null
grep resuming resumed.log
cmp whole/*/report.json killed/*/report.json
echo "ok: killed half-way and resumed gives the same report.json"
