"""Steps a second on each SIMD path that the CPU has."""

from bench.estimators import spread
from bench.lab import Lab, steps_a_second
from bench.machine import simd_path
from bench.page import figure, millions, table
from bench.sections.steps import main_cases


def measure(lab: Lab) -> str:
    # A cap above what the CPU has gives a lower path, which is then measured once.
    caps = {simd_path(lab, cap): cap for cap in ("avx512", "avx2", "off")}
    rows = []
    for case in main_cases(lab.quick):
        for method in ("metropolis", "rf"):
            words = [*lab.timed_sampling(case.spec, case.beta, method, 0.6), "--chains", 16]
            turns = [
                [steps_a_second(lab.ours(*words, simd=c)) for c in caps.values()] for _ in lab.repeats(3)
            ]
            rates = [millions(spread(column)) for column in zip(*turns, strict=True)]
            rows.append([f"`{case.spec}`", figure(case.beta), method, *rates])
    text = table(["model", "β", "method", *caps], rows)
    return text if len(caps) == 3 else f"{text}\n\nThis CPU has no AVX-512, so that path is not measured."
