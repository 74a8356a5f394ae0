"""Fits the ranking's weights, and writes them into their source. ci/fit-ranking runs it.

Usage: fit_ranking.py WEIGHTS.cpp SELFTEST.json...

Each mutant has hypotheses: a line, with a repair or with none. The odds of one are the exponential of its weighted
features. The fit makes the hypotheses near the mutated line as likely as it can, which is a conditional logit.
"""
import json
import math
import re
import sys
from pathlib import Path
from typing import NamedTuple

Weights = dict[str, float]

# Where a weight stays if the mutants say nothing of it, which they do of faults that no one edit makes.
PRIOR: Weights = {
    "suspicion": 4, "stands_out": 4, "in_telling_calls": 4, "wrote_damage": 2, "near_symptom": 2,
    "feeds_suspect": 2, "feeds_damage": 1, "named_by_failure": 5, "misreads": 7,
    "repair": 14, "swaps_operator": 1.5, "adds_code": -1.5, "fits_its_place": 1,
    "guards_unusual_case": 4, "is_unnatural": -2.5, "is_in_macro": 0, "leaves_failures": -8, "breaks_tests": -10,
    "fails_elsewhere": -2.5, "moves_blocks": -4, "wastes_memory": -5, "idles_code": -1, "breaks_rules": -5,
    "idles_suspect": -3, "flattens_values": -0.7, "decides_nothing": -1,
}
# Its standard deviation. With a wider one, the fit follows the noise of so few mutants, and does worse on others.
SPREAD_OF_PRIOR = 0.35
STEPS = 150
FOLDS = 4


class Hypothesis(NamedTuple):
    features: Weights
    is_right: bool


Mutant = list[Hypothesis]


def read_mutants(paths: list[str]) -> list[Mutant]:
    rows = [row for path in paths for row in json.loads(Path(path).read_text())["mutants"]]
    mutants = [[Hypothesis(each["features"], each["right"]) for each in row["line"]["hypotheses"]]
               for row in rows if "line" in row]
    return [mutant for mutant in mutants if any(each.is_right for each in mutant)]


def odds_in(mutant: Mutant, weights: Weights) -> list[float]:
    return [math.exp(sum(weights[name] * value for name, value in each.features.items())) for each in mutant]


def chance_of_right_line(mutant: Mutant, weights: Weights) -> float:
    odds = odds_in(mutant, weights)
    return sum(own for own, each in zip(odds, mutant) if each.is_right) / sum(odds)


def gradient_of(mutants: list[Mutant], weights: Weights) -> Weights:
    gradient = {name: (PRIOR[name] - weights[name]) / SPREAD_OF_PRIOR ** 2 for name in PRIOR}
    for mutant in mutants:
        odds = odds_in(mutant, weights)
        right = sum(own for own, each in zip(odds, mutant) if each.is_right)
        total = sum(odds)
        for own, each in zip(odds, mutant):
            pull = (own / right if each.is_right else 0) - own / total
            for name, value in each.features.items():
                gradient[name] += pull * value
    return gradient


def fit(mutants: list[Mutant]) -> Weights:
    """By Rprop: a weight's step grows while its gradient keeps its sign."""
    weights = dict(PRIOR)
    steps = dict.fromkeys(PRIOR, 0.1)
    last = dict.fromkeys(PRIOR, 0.0)
    for _ in range(STEPS):
        gradient = gradient_of(mutants, weights)
        for name, slope in gradient.items():
            steps[name] *= 1.2 if slope * last[name] > 0 else 0.5
            weights[name] += math.copysign(steps[name], slope) if slope else 0
        last = gradient
        if max(steps.values()) < 0.01:
            break
    return weights


def main(source: str, *paths: str) -> None:
    mutants = read_mutants(list(paths))
    held_out = 0.0
    for fold in range(FOLDS):
        others = fit([mutant for index, mutant in enumerate(mutants) if index % FOLDS != fold])
        held_out += sum(chance_of_right_line(mutant, others) for mutant in mutants[fold::FOLDS])
    before = sum(chance_of_right_line(mutant, PRIOR) for mutant in mutants)
    print(f"{len(mutants)} mutants; the mean chance that is given to the right line is {before / len(mutants):.2f} "
          f"with the prior, and {held_out / len(mutants):.2f} when fitted to the other mutants")
    text = Path(source).read_text()
    for name, weight in fit(mutants).items():
        text, count = re.subn(rf'\{{"{name}", [-0-9.]+F\}}', f'{{"{name}", {weight:.1f}F}}', text)
        if count != 1:
            sys.exit(f"{source} has no weight called {name}")
    Path(source).write_text(text)


if __name__ == "__main__":
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    main(*sys.argv[1:])
