"""Networks, losses and data loading, and the stages from ``train`` to ``report``."""
