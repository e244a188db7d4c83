"""Cohorts: named lists of SQL conditions over `night_features`."""

from hypnodb.cohorts.preview import CohortPreview, preview_cohort
from hypnodb.cohorts.saving import delete_cohort, save_cohort

__all__ = ["CohortPreview", "delete_cohort", "preview_cohort", "save_cohort"]
