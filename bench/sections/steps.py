"""Steps a second at one β, against the faster peer."""

import math
from dataclasses import dataclass

import numpy as np

from bench import peers
from bench.estimators import ratios, spread
from bench.lab import Json, Lab, acceptance, steps_a_second
from bench.machine import simd_path
from bench.model import Floats, load
from bench.page import figure, millions, table, with_spread
from bench.starts import CHAINS, equilibrate, fastest

# Mean energies further apart than this many standard errors fail the run.
DISAGREEMENT = 6


@dataclass(frozen=True)
class Run:
    method: str = "auto"
    chains: int = CHAINS
    simd: str | None = None  # a cap on the path


@dataclass(frozen=True)
class Case:
    spec: str
    beta: float
    runs: tuple[Run, ...] = (Run(),)


def cases(quick: bool) -> list[Case]:
    n = 100 if quick else 1000
    both_paths = (Run(), Run(simd="avx2"))
    more_chains = (*(Run(chains=k * CHAINS) for k in (1, 2, 4)), Run(chains=4 * CHAINS, simd="avx2"))
    listed = [
        Case(f"sk:{n},gaussian", round(2 / math.sqrt(n), 5), (Run("rf"), *both_paths)),
        Case(f"sk:{2 * n},gaussian", round(2 / math.sqrt(2 * n), 5), both_paths),
        Case(f"random:{2 * n},degree=20", 0.45, more_chains),
        Case("qubo:16,sd=10", 1),
        Case("qubo:16,sd=10", 2),
        Case("qubo:200,sd=10", 5),
        Case("ising:64x64,periodic", 1.25),
    ]
    return listed[:4] if quick else listed


def main_cases(quick: bool) -> list[Case]:
    """Return the dense and the sparse case that other sections share."""
    dense, _, sparse, *_ = cases(quick)
    return [dense, sparse]


def errors_apart(ours: list[Json], theirs: Floats) -> float:
    """Compare our mean energy with a peer's, whose rows are repeats and whose columns are starts."""
    mean = np.mean([run["energy"]["mean"] for run in ours])
    # Repeats share their starts, and a glass remembers them, so repeats do not shrink the errors.
    our_error = max(run["energy"]["mcse"] or 0 for run in ours)
    # A peer's few states may all miss a rare excitation, whose size our runs know.
    least_error = max(run["energy"]["sd"] or 0 for run in ours) / math.sqrt(theirs.size)
    their_error = max(np.std(theirs.mean(axis=0), ddof=1) / math.sqrt(theirs.shape[1]), least_error)
    return float(abs(mean - theirs.mean()) / math.hypot(our_error, their_error, 1e-6 * mean))


def measure_case(lab: Lab, case: Case) -> tuple[list[list[str]], list[str]]:
    """Return the rows of the comparison, and the row of the peers' figures."""
    model = load(lab, case.spec)
    starts, annealers = equilibrate(lab, model, case.beta), peers.single_flip_annealers(model, lab.rng)
    best = [
        fastest(lab, [a for a in annealers if a.peer == peer], starts.states, case.beta)
        for peer in (peers.DWAVE, peers.OPENJIJ)
    ]
    # A cap that changes nothing on this processor would repeat a row.
    runs: dict[Run, list[Json]] = {
        run: [] for run in case.runs if not run.simd or simd_path(lab, run.simd) != simd_path(lab)
    }
    rates: dict[peers.Annealer, list[float]] = {annealer: [] for annealer in best}
    energies: dict[peers.Annealer, list[Floats]] = {annealer: [] for annealer in best}
    for _ in lab.repeats(5):
        for run, results in runs.items():
            words = lab.timed_sampling(case.spec, case.beta, run.method, 0.8)
            results.append(lab.ours(*words, *starts.flags(run.chains), simd=run.simd))
        for annealer in best:
            states = starts.states.copy()
            rates[annealer].append(model.n / annealer.sweep_seconds(states, case.beta, lab.seconds(0.4)))
            energies[annealer].append(model.energies(states))

    title = [f"`{case.spec}`", figure(case.beta)]
    peer_row = [*title]
    for annealer in best:
        ends = np.array(energies[annealer])
        lab.record(
            model=case.spec, beta=case.beta, peer=str(annealer), rates=rates[annealer], ends=ends.tolist()
        )
        apart = max(errors_apart(results, ends) for results in runs.values())
        if not apart < DISAGREEMENT:
            lab.faults.append(f"{annealer} and gpusample disagree on the mean energy of {case.spec}")
        peer_row += [f"{millions(spread(rates[annealer]))}; {annealer.settings}", f"{apart:.1f}"]

    faster, rows = max(best, key=lambda annealer: spread(rates[annealer]).median), []
    for run, results in runs.items():
        ours = [steps_a_second(result) for result in results]
        ratio, accepted = ratios(ours, rates[faster]), spread(map(acceptance, results)).median
        setting = [f"{figure(100 * accepted, 2)}%", run.method, str(run.chains), str(results[0]["device"])]
        rows.append([*title, *setting, millions(spread(ours)), faster.peer, with_spread(ratio, "×")])
    return rows, peer_row


def measure(lab: Lab) -> str:
    measured = [measure_case(lab, case) for case in cases(lab.quick)]
    header = ["model", "β", "accepted", "method", "chains", "path", "million steps/s", "faster peer", "ratio"]
    peer_header = ["model", "β", peers.DWAVE, "energy gap", peers.OPENJIJ, "energy gap"]
    return "\n\n".join(
        [
            table(header, [row for rows, _ in measured for row in rows]),
            "The peers' million steps a second, with their best settings:",
            table(peer_header, [peer_row for _, peer_row in measured]),
        ]
    )
