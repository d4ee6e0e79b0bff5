"""Trained classifiers as plain data, applied with numpy alone."""

from sleeprules.models.classifier import Classifier
from sleeprules.models.model import Model, load_model, save_model
from sleeprules.models.paths import committee_paths

__all__ = ["Classifier", "Model", "committee_paths", "load_model", "save_model"]
