"""Runs any subject past any examiner: settings, plan, workers, checkpoints and verdicts."""
