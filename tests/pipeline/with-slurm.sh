#!/usr/bin/env bash
# Run a command beside a throw-away one-node SLURM: with-slurm.sh COMMAND…
# The cluster lives in namespaces of its own. It has no network but loopback, its slurm.conf is
# seen by nothing else, and its daemons end when the command does.
set -euo pipefail

if [ "${1:-}" != --inside ]; then
  refuse() { echo "with-slurm: $1" >&2; exit 1; }
  [ "$(id -u)" = 0 ] || refuse "this needs root, on a throw-away machine"
  for tool in slurmctld slurmd sbatch munged ip unshare; do
    command -v "$tool" >/dev/null ||
      refuse "$tool is missing: apt-get install slurmctld slurmd slurm-client munge iproute2"
  done
  if [ -e /etc/slurm/slurm.conf ] || [ -n "${SLURM_CONF:-}" ] ||
    grep -qsxE 'slurmctld|slurmd' /proc/[0-9]*/comm; then
    refuse "this machine has a SLURM set-up already, which is left alone"
  fi
  state=$(mktemp -d)
  trap 'rm -rf "$state"' EXIT
  unshare --net --mount --uts --pid --fork --kill-child --mount-proc bash "$0" --inside "$state" "$@"
  exit
fi

state=$2
shift 2
chmod 755 "$state"
mkdir "$state"/{etc,controller,spool}
hostname localhost
ip link set lo up
ip address add 127.0.0.2/8 dev lo # without a second address, glibc resolves no name for SLURM

cat >"$state/etc/slurm.conf" <<CONF
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
AuthInfo=socket=$state/munge.socket
StateSaveLocation=$state/controller
SlurmdSpoolDir=$state/spool
SlurmctldPidFile=$state/slurmctld.pid
SlurmdPidFile=$state/slurmd.pid
SlurmctldLogFile=$state/slurmctld.log
SlurmdLogFile=$state/slurmd.log
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MinJobAge=600
SelectType=select/cons_tres
SelectTypeParameters=CR_Core_Memory
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0,sched_interval=1
NodeName=localhost NodeAddr=127.0.0.1 CPUs=2 RealMemory=8000
PartitionName=test Nodes=ALL Default=YES MaxTime=INFINITE State=UP
CONF
mount --bind "$state/etc" /etc/slurm # job steps drop SLURM_CONF, so it must be at this path

(umask 077 && head -c 1024 /dev/urandom >"$state/munge.key")
munged --force --key-file "$state/munge.key" --socket "$state/munge.socket" \
  --pid-file "$state/munge.pid" --log-file "$state/munge.log" --seed-file "$state/munge.seed"
slurmctld
slurmd

for _ in $(seq 60); do
  if [ "$(sinfo --noheader --format %t 2>/dev/null)" = idle ]; then
    THROWAWAY_SLURM=1 "$@"
    exit
  fi
  sleep 0.5
done
tail -n 20 "$state"/*.log >&2
exit 1
