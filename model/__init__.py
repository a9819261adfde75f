"""Networks, losses and data loading, and the stages ``train``, ``export``, ``evaluate``, ``report``."""
