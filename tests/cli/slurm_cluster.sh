#!/bin/sh
# A one-node Slurm cluster in the folder $1. It must run in network, host-name and process namespaces of its own.
set -eu
cd "$1"
hostname localhost
ip link set lo up
# Without a second address, name resolution takes the machine to have no network at all.
ip address add 127.0.0.2/8 dev lo

head -c 128 /dev/urandom >munge.key
chmod 600 munge.key
munged --force --key-file="$1/munge.key" --socket="$1/munge" --pid-file="$1/munge.pid" \
  --log-file="$1/munge.log" --seed-file="$1/munge.seed"

mkdir state spool
touch gpu0 gpu1
echo "Name=gpu File=$1/gpu[0-1]" >gres.conf
cat >slurm.conf <<CONF
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
AuthInfo=socket=$1/munge
StateSaveLocation=$1/state
SlurmdSpoolDir=$1/spool
SlurmctldPidFile=$1/slurmctld.pid
SlurmdPidFile=$1/slurmd.pid
SlurmctldLogFile=$1/slurmctld.log
SlurmdLogFile=$1/slurmd.log
MailProg=/bin/true
MpiDefault=none
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
SlurmdTimeout=0
MessageTimeout=60
BatchStartTimeout=120
ReturnToService=2
MaxArraySize=3
GresTypes=gpu
NodeName=localhost NodeAddr=127.0.0.1 CPUs=2 Gres=gpu:2
PartitionName=main Nodes=localhost Default=YES State=UP
PartitionName=night Nodes=localhost State=UP
CONF
export SLURM_CONF="$1/slurm.conf"
slurmctld
slurmd -N localhost
echo ready
# The namespaces, and every daemon in them, end when the test closes this pipe or dies.
read -r _ || true
