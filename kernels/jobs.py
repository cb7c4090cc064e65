"""Prints the stand-in's counts of the work in a fixed set of jobs, for the release and for this build.

Usage: jobs.py RELEASE BUILD [TEXT], where TEXT picks the jobs whose names hold it.
"make bench-cuda" runs this, with the stand-in on the library path.
"""

import json
import os
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

COMMON = "--backend cuda --seed 1 --json --quiet"
# No warm-up and a named method, so that both builds make the same steps.
FIXED = "--warmup 0 --draws 100"
SWEEPS = "--method metropolis --temper off"
JOBS = {
    "±1 lattice": f"ea:8x8x8,seed=1 --beta 0.5 --chains 32 --sweeps 800 {SWEEPS}",
    "lattice in a field": f"ising:16x16,periodic,field=0.1 --beta 0.4 --chains 32 --sweeps 800 {SWEEPS}",
    "degree 20": f"random:2000,degree=20,seed=1 --beta 0.2 --chains 32 --sweeps 200 {SWEEPS}",
    "Gaussian, degree 6": f"random:2000,degree=6,gaussian --beta 0.3 --chains 32 --sweeps 200 {SWEEPS}",
    "large lattice": f"ising:256x256,periodic --beta 0.4 --chains 32 --sweeps 4 {SWEEPS}",
    "dense sweeps": f"sk:512,seed=1 --beta 0.03 --chains 4 --sweeps 50 {SWEEPS}",
    "dense jumps": "sk:512,seed=1 --beta 0.03 --chains 4 --sweeps 10 --method rf --temper off",
    "many chains": f"ising:8x8,periodic --beta 0.2 --chains 1280 --sweeps 20 {SWEEPS}",
    "ladder": "ising:8x8,periodic --beta 0.4 --chains 32 --sweeps 200 --method metropolis --temper 0,0.2,0.3",
}
# A model whose fields outgrow this much shared memory, while those of a subset do not.
LARGE, SMALL_CHIP = "sk:4096,seed=1 --beta 0.008 --chains 1 --sweeps 8 --temper off", "16384"
# This build runs the easy job whole, in BenchmarkEasyJob. The release would take hours, so it runs a small
# model for a fixed number of sweeps. Its calls are extended in a line to the chains that fill an RTX 4090.
EASY = "random:2000,degree=20 --beta 0.2 --temper off"
EASY_SCHEDULE, RELEASE_CHAINS = "random:32,degree=2 --beta 0.2 --temper off --warmup 256 --sweeps 1000", 1280
LARGE_DEVICE = {"CUDASIM_MULTIPROCESSORS": "128", "CUDASIM_SHARED": "101376", "CUDASIM_MEMORY": str(24 << 30)}
TOTALS = ["calls", "copies", "launches", "blocks", "bytes"]
PER_STEP = {"sectors": 1, "instructions": 32}  # a warp's instruction is one for each of 32 lanes


def sample(binary: str, job: str, variables: dict[str, str]) -> tuple[Counter[str], int]:
    """Returns the counts of a job, and its steps."""
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "counts"
        done = subprocess.run(
            [binary, "sample", *job.split(), *COMMON.split()],
            env=os.environ | {"CUDASIM_COUNTS": str(file), "CUDASIM_RACES": "off"} | variables,
            capture_output=True,
            text=True,
        )
        if done.returncode != 0 or not file.exists():
            sys.exit(f"{binary} did not run on the stand-in: {job}\n{done.stderr}")
        counts: Counter[str] = Counter()
        for line in file.read_text().splitlines():
            counts.update(json.loads(line))
    return counts, json.loads(done.stdout)["work"]["steps"]


def count(binary: str, job: str, **variables: str) -> list[float]:
    """Returns the totals of a job, and then its counts for one step."""
    counts, steps = sample(binary, f"{job} {FIXED}", variables)
    totals: list[float] = [counts[name] for name in TOTALS]
    return totals + [factor * counts[name] / steps for name, factor in PER_STEP.items()]


def print_easy_job(release: str) -> None:
    few, more = (sample(release, f"{EASY_SCHEDULE} --chains {c}", LARGE_DEVICE)[0]["calls"] for c in (32, 64))
    before = few + (more - few) * (RELEASE_CHAINS - 32) / 32
    command = "go test -run ^$ -bench EasyJob -benchtime 11x ./internal/backend/gpu"
    variables = os.environ | LARGE_DEVICE | {"CUDASIM_RACES": "off"}
    text = subprocess.check_output(command.split(), env=variables, text=True)
    words = next(line for line in text.splitlines() if line.startswith("Benchmark")).split()
    now = dict(zip(words[3::2], map(float, words[2::2]), strict=True))
    print(
        f"easy job: {EASY}, on {LARGE_DEVICE['CUDASIM_MULTIPROCESSORS']} multiprocessors",
        f"  release     {before:9,.0f} calls for {RELEASE_CHAINS:,} chains: {few:,} for 32, {more:,} for 64",
        f"  this build  {now['calls']:9,.0f} calls for {now['chains']:,.0f} chains",
        f"  ratio       {before / now['calls']:9.0f}",
        f"  host        {now['host-ms']:9.0f} ms of CPU, where the verdict takes {now['verdict-ms']:.0f}",
        f"  kernels     {now['kernel-ms']:9.0f} ms by the cost model",
        f"  ratio       {now['host/kernels']:9.2f}, or {now['rest/kernels']:.2f} without the verdict",
        sep="\n",
    )


def print_row(label: str, values: list[float]) -> None:
    cells = (f"{value:14,.0f}" if value >= 1000 else f"{value:14.3g}" for value in values)
    print(f"  {label:12}", *cells, sep="", flush=True)


def main(release: str, build: str, only: str = "") -> None:
    print(" " * 14, *(f"{name:>14}" for name in [*TOTALS, "sectors/step", "PTX/step"]), sep="")
    for name, job in JOBS.items():
        if only in name:
            print(f"{name}: {job}")
            before, now = count(release, job), count(build, job)
            print_row("release", before)
            print_row("this build", now)
            print_row("ratio", [old / new for old, new in zip(before, now, strict=True)])
    if only in "small chip":
        print(f"small chip, with {SMALL_CHIP} bytes of shared memory: {LARGE}")
        for method in ("metropolis", "rf", "pns"):
            print_row(method, count(build, f"{LARGE} --method {method}", CUDASIM_SHARED=SMALL_CHIP))
    if only in "easy job":
        print_easy_job(release)


if __name__ == "__main__":
    main(*sys.argv[1:])
