"""The one trainer that every system shares."""
