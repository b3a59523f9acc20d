"""Writes test/fixtures/scikit-learn.json, which test/ml/forest/scikit-learn.test.ts compares the forest with.

    pip install scikit-learn
    python scripts/record-scikit-learn.py ../shared/public/ml

Both sides train on the same rows with the same settings. Each seed gives a forest, and holds out other rows.
"""
import csv
import json
import math
import pathlib
import random
import sys

import numpy as np
import sklearn
from sklearn import metrics
from sklearn.datasets import load_svmlight_file
from sklearn.ensemble import RandomForestClassifier

SEEDS, TREES, DEPTH = 20, 20, 5


def is_held_out(row, seed):
    """About 30% of the rows. The test has the same formula."""
    return ((row + 1) * (seed * 37 + 101) * 7919 + row * row * 31) % 1009 < 303


def libsvm(file):
    features, labels = load_svmlight_file(str(file), zero_based=False)
    return features.toarray(), labels


def titanic(file):
    with open(file, newline="") as lines:
        rows = list(csv.DictReader(lines))
    numbers = ["Pclass", "Age", "SibSp", "Parch", "Fare"]
    features = [[float(row[name] or "nan") for name in numbers] + [row["Sex"] == "male"] for row in rows]
    return np.array(features), np.array([int(row["Survived"]) for row in rows])


def mean_accuracy(features, labels):
    scores = []
    for seed in range(SEEDS):
        held = np.array([is_held_out(row, seed) for row in range(len(labels))])
        tried = math.ceil(math.sqrt(features.shape[1]))  # Spark rounds up
        forest = RandomForestClassifier(TREES, max_depth=DEPTH, max_features=tried, random_state=seed)
        scores.append(forest.fit(features[~held], labels[~held]).score(features[held], labels[held]))
    return float(np.mean(scores))


def metrics_case(chance, labels, predictions, rows):
    """Made-up predictions, with tied scores."""
    label = [chance.choice(labels) for _ in range(rows)]
    prediction = [own if own in predictions and chance.random() < 0.5 else chance.choice(predictions) for own in label]
    score = [min(9, chance.randrange(8) + 3 * own) for own in label]
    precision, recall, f1, _ = metrics.precision_recall_fscore_support(label, prediction, average="weighted", zero_division=0)
    expected = {"f1": f1, "weightedPrecision": precision, "weightedRecall": recall, "accuracy": metrics.accuracy_score(label, prediction)}
    if labels == [0, 1]:
        expected["areaUnderROC"] = metrics.roc_auc_score(label, score)
    digits = lambda values: "".join(map(str, values))
    return {"classes": max(labels + predictions) + 1, "label": digits(label), "prediction": digits(prediction), "score": digits(score), "expected": expected}


folder, chance = pathlib.Path(sys.argv[1]), random.Random(1)
readers = {"sample_libsvm_data.txt": libsvm, "sample_multiclass_classification_data.txt": libsvm, "titanic.csv": titanic}
classes = [([0, 1], [0, 1]), ([0, 1], [0]), ([1], [0, 1]), ([0, 1, 2], [0, 1, 2]), ([0, 1, 3], [0, 2, 3])]
record = {
    "version": sklearn.__version__,
    "seeds": SEEDS,
    "settings": {"numTrees": TREES, "maxDepth": DEPTH},
    "accuracy": {name: mean_accuracy(*read(folder / name)) for name, read in readers.items()},
    "metrics": [metrics_case(chance, labels, predictions, 90) for labels, predictions in classes],
}
target = pathlib.Path(__file__).parent.parent / "test/fixtures/scikit-learn.json"
target.write_text(json.dumps(record, indent=2) + "\n")
