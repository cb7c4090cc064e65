"""Whether PNS beats the other methods on dense models that outgrow the caches."""

import math

from bench.lab import SINGLE_FLIPS, Json, Lab, steps_a_second
from bench.page import figure, table

# Each model's name, and its variables.
MODELS = (("sk:{},gaussian", 1000), ("sk:{},gaussian", 4000), ("sk:{}", 12000))
METHODS = {
    "metropolis": ("--method", "metropolis"),
    "rf": ("--method", "rf"),
    "pns": ("--method", "pns"),
    "pns, `--subset-steps 128`": ("--method", "pns", "--subset-steps", 128),
}


def precision_a_second(result: Json) -> float:
    return float(1 / (result["marginal_mcse"] ** 2 * result["timing"]["sampling"]))


def measure(lab: Lab) -> str:
    rows = []
    for pattern, n in [("sk:{}", 300)] if lab.quick else MODELS:
        spec, beta = pattern.format(n), round(0.5 / math.sqrt(n), 5)
        words = ("sample", spec, "--beta", beta, "--temper", "off", "--warmup", 8, *SINGLE_FLIPS)
        limit = f"{lab.seconds(2 + n / 2000):.3f}s"
        runs = [lab.ours(*words, *method, "--time", limit) for method in METHODS.values()]
        cells = [
            f"{figure(steps_a_second(run) / 1e6, 2)}; "
            f"{figure(precision_a_second(run) / precision_a_second(runs[0]), 2)}×"
            for run in runs
        ]
        rows.append([f"`{spec}`", figure(beta), *cells])
    return table(["model", "β", *METHODS], rows)
