"""Writes trial.csv: a made-up trial whose patients recover by a known logistic model.

Run it as `python3 make_trial.py > trial.csv`. It needs only the standard library.
"""

import math
import random
from statistics import NormalDist

PATIENTS = 400
INTERCEPT = 1.5
PER_YEAR = -0.04
PER_MILLIGRAM = 0.03
PER_KILOGRAM = 0.0
SMOKER = -0.8
CLINICS = {"east": 0.0, "north": 0.6, "west": -0.4}


def main() -> None:
    # Python keeps the sequence of random(), though not of its other methods, across versions.
    uniform = random.Random(1).random
    print("age,weight,dose,smoker,clinic,recovered")
    for _ in range(PATIENTS):
        age = round(NormalDist(55, 12).inv_cdf(uniform()))
        weight = round(NormalDist(76, 11).inv_cdf(uniform()), 1)
        dose = 10 * int(6 * uniform())
        smoker = uniform() < 0.3
        clinic = list(CLINICS)[int(len(CLINICS) * uniform())]
        log_odds = INTERCEPT + PER_YEAR * age + PER_KILOGRAM * weight + PER_MILLIGRAM * dose
        log_odds += SMOKER * smoker + CLINICS[clinic]
        recovered = uniform() < 1 / (1 + math.exp(-log_odds))
        words = ("no", "yes")
        print(age, weight, dose, words[smoker], clinic, words[recovered], sep=",")


if __name__ == "__main__":
    main()
