#!/usr/bin/env bash
# Runs a command beside a private one-node Slurm that listens on loopback only, and then stops it.
# Needs root, and Debian's slurm-wlm and munge. Without a command, it runs the tests of `fabric sweep --slurm`.
set -euo pipefail

for daemon in munged slurmctld slurmd; do
  command -v "$daemon" >/dev/null || { echo "$daemon was not found: apt-get install slurm-wlm munge, and run as root" >&2; exit 2; }
done
[ "$(id -u)" = 0 ] || { echo "slurmd needs root" >&2; exit 2; }

# The daemons bind to the address of the host's name. If that is not loopback, they get a name of their own.
if getent ahostsv4 "$(hostname)" | grep -qv '^127\.' || ! getent ahostsv4 "$(hostname)" >/dev/null; then
  [ "$(hostname)" != localhost ] || { echo "localhost is not a loopback address here" >&2; exit 2; }
  exec unshare --uts bash -c 'hostname localhost && exec bash "$@"' - "$0" "$@"
fi

state=$(mktemp -d)
chmod 755 "$state"
daemons=()
export SLURM_CONF=$state/slurm.conf

stop() {
  # A job would outlive slurmd.
  if [ "${#daemons[@]}" = 3 ] && timeout 10 scancel --user=root; then
    for _ in $(seq 20); do [ -n "$(timeout 5 squeue --noheader)" ] && sleep 0.5 || break; done
  fi
  for ((at = ${#daemons[@]} - 1; at >= 0; at--)); do kill "${daemons[at]}" 2>/dev/null && wait "${daemons[at]}" || true; done
  rm -rf "$state"
}
trap stop EXIT
trap 'exit 130' INT TERM

start() {
  setsid "$@" >"$state/$1.log" 2>&1 </dev/null &
  daemons+=($!)
}

await() {
  for _ in $(seq 60); do "$@" && return || sleep 0.5; done
  tail -n 20 "$state"/*.log >&2
  exit 1
}

is_idle() { [ "$(timeout 5 sinfo --noheader --format=%T 2>/dev/null)" = idle ]; }

port=${SLURM_PORT:-16817}
node=$(hostname -s)
mkdir "$state/controller" "$state/node"
# The array limits are low, so that tests can meet them.
cat >"$SLURM_CONF" <<END
ClusterName=fabric
SlurmctldHost=$node($(getent ahostsv4 "$(hostname)" | awk 'NR == 1 { print $1 }'))
SlurmctldPort=$port
SlurmdPort=$((port + 1))
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthType=auth/munge
AuthInfo=socket=$state/munge.socket
StateSaveLocation=$state/controller
SlurmdSpoolDir=$state/node
SlurmctldPidFile=$state/slurmctld.pid
SlurmdPidFile=$state/slurmd.pid
MailProg=/bin/true
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
MaxArraySize=6
SchedulerParameters=max_array_tasks=4,batch_sched_delay=0,sched_interval=1
NodeName=$node CPUs=2
PartitionName=all Nodes=ALL Default=YES State=UP
END

mungekey --create --keyfile="$state/munge.key"
start munged --foreground --socket="$state/munge.socket" --key-file="$state/munge.key" \
  --pid-file="$state/munged.pid" --seed-file="$state/munge.seed"
await test -S "$state/munge.socket"
start slurmctld -D
start slurmd -D -N "$node"
await is_idle

if [ $# -gt 0 ]; then
  "$@"
else
  cd "$(dirname "$0")/../.."
  npm run build
  npx vitest run --config test/slurm/vitest.config.ts
fi
