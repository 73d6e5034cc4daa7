#!/bin/sh
# Trains the shipped models that check the paper: examples/train-paper.sh DATA RUNS [flags of rntc train, such as --threads 1]
# DATA holds the folders cifar10 and photos. Run again, it resumes. Each stage ends with its learning rate at zero.
set -eu
data=$1 runs=$2
shift 2
extra=$*

# stage NAME FROM STEPS SEED FLAGS...
stage() {
    name=$1 from=$2 steps=$3 seed=$4
    shift 4
    # shellcheck disable=SC2086
    [ -e "$runs/$name/model.rntc" ] ||
        rntc train "$data/cifar10" --preset cifar10 --batch 32 --from "$from" --steps "$steps" --seed "$seed" --out "$runs/$name" "$@" $extra
    [ -e "$runs/$name/model.rntc" ]
}

# From a model of 2,000 steps to 5,000, from another's 5,000 to 9,000, and from another's 9,000 to 10,000.
to5k() { n=$1; shift; stage "$n-5k" "$n" 3000 2 "$@"; }
to9k() { n=$1 f=$2; shift 2; stage "$n-9k" "$runs/$f-5k/model.rntc" 4000 3 "$@"; }
to10k() { n=$1 f=$2; shift 2; stage "$n-10k" "$runs/$f-9k/model.rntc" 1000 4 --learning-rate 0.0005 "$@"; }
family() { m=$1; shift; to5k "$m" "$@"; to9k "$m" "$m" "$@"; to10k "$m" "$m" "$@"; }

family cifar10-128 --lambda-y 128
to10k cifar10-192 cifar10-128 --lambda-y 192
to9k cifar10-wide-128 cifar10-128 --sigma-max 16
to10k cifar10-wide-128 cifar10-wide-128 --sigma-max 16
stage cifar10-wide-64-10k "$runs/cifar10-wide-128-9k/model.rntc" 1000 4 --learning-rate 0.001 --sigma-max 16 --lambda-y 64
family cifar10-fixed-quant --scheme fixed-quant --latents 12
family cifar10-e2e-qam-10 --scheme e2e-qam --snr 10
to10k cifar10-e2e-qam-5 cifar10-e2e-qam-10 --scheme e2e-qam --snr 5
to10k cifar10-e2e-qam-15 cifar10-e2e-qam-10 --scheme e2e-qam --snr 15
family cifar10-mdjcm --scheme mdjcm

# The STL-10 network, on crops of the photographs.
stl() {
    name=$1 from=$2
    shift 2
    # shellcheck disable=SC2086
    [ -e "$runs/$name/model.rntc" ] ||
        rntc train "$data/photos" --preset stl10 --from "$runs/$from/model.rntc" --out "$runs/$name" "$@" $extra
    [ -e "$runs/$name/model.rntc" ]
}

stl stl10-128-500 cifar10-128-9k --batch 4 --steps 500 --learning-rate 0.0005
stl stl10-128 stl10-128-500 --batch 6 --steps 900 --learning-rate 0.001 --seed 2
