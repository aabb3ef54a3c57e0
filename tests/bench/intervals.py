"""How often the 95% intervals hold the truth, over 200 seeds. The models and records are made up."""

from harness import Service
from known_truths import declustered_trial, dyke_trial, es_trial, layer_trial, return_level_trial, tally

SEEDS = 200
TRIALS = {
    "100-year level, GEV of shape 0.1, 50 years": (return_level_trial, "gev", 0.1, 50),
    "shape −0.2, 30 years": (return_level_trial, "gev", -0.2, 30),
    "shape 0.3, 15 years": (return_level_trial, "gev", 0.3, 15),
    "shape 0.2, 60 years, a third of them zero": (return_level_trial, "gev", 0.2, 60, 1 / 3),
    "100-year level, GPD of shape 0.2, about 60 peaks": (return_level_trial, "gpd", 0.2, 40),
    "shape −0.2, about 30 peaks": (return_level_trial, "gpd", -0.2, 20),
    "30 years of exponential days, declustered by runs of 7": (declustered_trial, 7),
    "chance of a layer that 0.2 samples reach on average": (layer_trial, "attachment_probability", 0.2),
    "that 3.5 reach": (layer_trial, "attachment_probability", 3.5),
    "that 13 reach": (layer_trial, "attachment_probability", 13),
    "expected loss of a layer that 0.2 samples reach": (layer_trial, "expected_loss", 0.2),
    "that 3.5 reach ": (layer_trial, "expected_loss", 3.5),
    "that 20 reach": (layer_trial, "expected_loss", 20),
    "ES at 0.99 of a lognormal, sdlog 1, 20,000 samples": (es_trial, 1, 1, 0.99, 20_000),
    "sdlog 1.5": (es_trial, 1.5, 1, 0.99, 20_000),
    "sdlog 2": (es_trial, 2, 1, 0.99, 20_000),
    "sdlog 2.5": (es_trial, 2.5, 1, 0.99, 20_000),
    "sdlog 2.5, a million samples": (es_trial, 2.5, 1, 0.99, 1_000_000),
    "sdlog 2.5, 20,000 by importance": (es_trial, 2.5, 1, 0.99, 20_000, "importance"),
    "ES at 0.999 of 100 independent lognormals, sdlog 1.5, 20,000 samples": (es_trial, 1.5, 100, 0.999, 20_000),
    "by importance": (es_trial, 1.5, 100, 0.999, 20_000, "importance"),
    "ES at 0.99 of a small site and a large one, whose dyke 0.5 samples top": (dyke_trial, 0.5),
    "that 3 top": (dyke_trial, 3),
    "that 0.5 top, by importance": (dyke_trial, 0.5, "importance"),
}


def measure(folder):
    print("| interval | covers | warns | does neither |\n|---|---|---|---|")
    failures = []
    with Service(folder, checked=False) as service:
        for label, (trial, *settings) in TRIALS.items():
            covers, warns, neither = tally(*trial(service, *settings), SEEDS)
            print(f"| {label.strip()} | {covers:.1%} | {warns:.1%} | {neither:.1%} |", flush=True)
            if not (0.9 <= covers <= 0.99 or (warns > 0.5 and neither <= 0.1)):
                failures.append(label)
    assert not failures, failures
