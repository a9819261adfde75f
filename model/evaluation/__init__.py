"""The one evaluator that every system shares."""
