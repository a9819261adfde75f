"""The loss functions that several systems share."""
