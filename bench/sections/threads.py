"""Two threads, against one and against what the machine gives two separate processes."""

from bench.estimators import ratios, spread
from bench.lab import Lab, steps_a_second
from bench.page import millions, table, with_spread
from bench.sections.steps import main_cases

CHAINS = 32  # for each thread


def measure(lab: Lab) -> str:
    rows = []
    with lab.pinned(2):
        for case in main_cases(lab.quick):
            words = lab.timed_sampling(case.spec, case.beta, "auto", 0.8)
            half, whole = ([*words, "--chains", k * CHAINS] for k in (1, 2))
            one, two, separate = [], [], []
            for _ in lab.repeats(3):
                one.append(steps_a_second(lab.ours(*half)))
                two.append(steps_a_second(lab.ours(*whole, threads=2)))
                separate.append(sum(map(steps_a_second, lab.ours_side_by_side(*half))))
            rates = [millions(spread(column)) for column in (one, two, separate)]
            rows.append(
                [f"`{case.spec}`", *rates, *(with_spread(ratios(two, x), "×") for x in (one, separate))]
            )
    header = ["model", "one thread", "two threads", "two processes", "against one", "against two processes"]
    return table(header, rows)
