#!/usr/bin/env bash
# A sweep, sharded labelling and DDP training on a real Slurm cluster. It is not part of CI.
# Run it in a folder that the nodes share, with accesseq[slurm] installed:
#   bash tests/check-slurm.sh PARTITION
set -euo pipefail
partition=${1:?Give the partition to run on.}
command -v sbatch >/dev/null || { echo "There is no sbatch on this machine." >&2; exit 1; }
cd "$(mktemp -d "$PWD/check-slurm.XXXX")"
slurm=(hydra/launcher=submitit_slurm "hydra.launcher.partition=$partition" hydra.launcher.timeout_min=30)

accesseq plan -m fleet=10,20 figures=false "${slurm[@]}" out=cluster
accesseq plan -m fleet=10,20 figures=false out=local
for job in fleet=10 fleet=20; do cmp "cluster/$job/areas.csv" "local/$job/areas.csv"; done

accesseq label -m dataset.train_synthetic=4 dataset.validation_synthetic=2 dataset.max_tiles=100 \
  shard=0,1 shards=2 "${slurm[@]}" out=labels
test "$(find labels -name '*.npz' | wc -l)" -eq 6

accesseq train -m labels=labels trainer=ddp trainer.max_epochs=1 seed=0 "${slurm[@]}" \
  hydra.launcher.cpus_per_task=2 out=models
accesseq plan scorer=learned "scorer.model='$(find models -name model.safetensors)'" figures=false out=planned
echo "Slurm ran all three. The results are in $PWD."
